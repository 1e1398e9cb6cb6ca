"""Observations in standard units, inside the policy, so that its file needs nothing beside it."""

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from spectrum_arena.agents.network import Layer
from spectrum_arena.envs.views.sb3 import SB3VecEnv

_PROBE_STEPS = 64
_LEAST_SHARE = 0.5  # of the mean deviation, so that rare flags aren't blown up


class Standardised(BaseFeaturesExtractor):
    """Takes the mean from each observed value, and divides by its deviation."""

    mean: torch.Tensor
    deviation: torch.Tensor

    def __init__(self, observation_space: Box, mean: list[float], deviation: list[float]) -> None:
        super().__init__(observation_space, len(mean))
        # Buffers follow the policy to its device. Its arguments, not its weights, store these.
        self.register_buffer("mean", torch.tensor(mean), persistent=False)
        self.register_buffer("deviation", torch.tensor(deviation), persistent=False)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return (observations - self.mean) / self.deviation

    def folded_into(self, layer: Layer) -> Layer:
        """Return a layer that does to raw observations what this one does to standard ones."""
        weights = layer[0] / self.deviation.cpu().numpy()[:, None]
        return weights, layer[1] - self.mean.cpu().numpy() @ weights


def standardising(env: SB3VecEnv, seed: int) -> dict[str, object]:
    """Return the `policy_kwargs` that standardise observations, as random play shows them."""
    env.seed(seed)
    env.action_space.seed(seed)
    seen = [env.reset()]
    action_pool = np.array([env.action_space.sample() for _ in range(256)])
    rng = np.random.default_rng(seed)
    for choices in rng.integers(len(action_pool), size=(_PROBE_STEPS, env.num_envs)):
        observations = env.step(action_pool[choices])[0]
        seen.append(np.asarray(observations))
    mean = np.mean(seen, axis=(0, 1))
    deviation = np.std(seen, axis=(0, 1))
    least_deviation = _LEAST_SHARE * deviation.mean()
    deviation = deviation.clip(min=least_deviation or 1)
    moments = {"mean": mean.tolist(), "deviation": deviation.tolist()}
    return {"features_extractor_class": Standardised, "features_extractor_kwargs": moments}
