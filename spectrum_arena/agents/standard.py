"""Observations in standard units, inside the policy, so that its file needs nothing beside it."""

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from spectrum_arena.agents.network import Layer
from spectrum_arena.envs.views.sb3 import SB3VecEnv

_PROBE_STEPS, _LEAST_SHARE = 64, 0.5  # of the mean deviation, so that rare flags aren't blown up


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
        weights = layer[0] / self.deviation.cpu().numpy()[:, None]
        return weights, layer[1] - self.mean.cpu().numpy() @ weights


def standardising(env: SB3VecEnv, seed: int) -> dict[str, object]:
    """A policy's arguments, from what some steps of random play show."""
    env.seed(seed)
    env.action_space.seed(seed)
    seen, pool = [env.reset()], np.array([env.action_space.sample() for _ in range(256)])
    for rows in np.random.default_rng(seed).integers(len(pool), size=(_PROBE_STEPS, env.num_envs)):
        seen.append(np.asarray(env.step(pool[rows])[0]))
    mean, deviation = np.mean(seen, axis=(0, 1)), np.std(seen, axis=(0, 1))
    deviation = deviation.clip(min=_LEAST_SHARE * deviation.mean() or 1)
    moments = {"mean": mean.tolist(), "deviation": deviation.tolist()}
    return {"features_extractor_class": Standardised, "features_extractor_kwargs": moments}
