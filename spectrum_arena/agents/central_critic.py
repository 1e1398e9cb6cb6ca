"""A critic that sees the whole state, beside an actor that sees only its own part (MAPPO)."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import MlpExtractor
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena.envs.views.sb3 import SB3VecEnv

MAX_STATE_VALUES = 5000


class WithState(VecEnvWrapper):
    """Appends its copy's `state()` to each observation of `venv`, an episode's last too."""

    def __init__(self, venv: SB3VecEnv) -> None:
        if not isinstance(venv, SB3VecEnv):
            raise InputError("WithState must wrap sb3_env directly")
        part, whole = venv.interface.observation_space, venv.simulator.state_space()
        if whole.shape[0] > MAX_STATE_VALUES:
            raise TooLargeError(
                f"the state has {whole.shape[0]:,} values, past a central critic's limit of "
                f"{MAX_STATE_VALUES:,}; use ppo"
            )
        low, high = np.append(part.low, whole.low), np.append(part.high, whole.high)
        super().__init__(venv, Box(low, high))
        self._bare, self._per_copy = venv, venv.num_envs // venv.simulator.copies

    def reset(self) -> np.ndarray:
        return self._joined(self._bare.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self._bare.step_wait()
        for slot in np.flatnonzero(dones).tolist():
            last, state = infos[slot]["terminal_observation"], self._bare.last_state
            infos[slot]["terminal_observation"] = np.append(last, state[slot // self._per_copy])
        return self._joined(observations), rewards, dones, infos

    def _joined(self, observations: Any) -> np.ndarray:
        return np.hstack([observations, self._bare.simulator.state().repeat(self._per_copy, 0)])


class _Split(MlpExtractor):
    def __init__(self, seen: int, whole: int, *design: Any) -> None:
        super().__init__(whole, *design)
        self.policy_net, self._seen = MlpExtractor(seen, *design).policy_net, seen

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self.policy_net(features[:, : self._seen])


class _SeesTheState:
    """SB3 builds and saves a policy through private methods, and has no other hook for either."""

    def __init__(self, *spaces: Any, own_features: int, **options: Any) -> None:
        self.own_features = own_features
        super().__init__(*spaces, **options)

    def _build_mlp_extractor(self: Any) -> None:
        design = (self.net_arch, self.activation_fn, self.device)
        self.mlp_extractor = _Split(self.own_features, self.features_dim, *design)

    def _get_constructor_parameters(self: Any) -> dict[str, Any]:
        found = super()._get_constructor_parameters()  # type: ignore[misc]
        return found | {"own_features": self.own_features}


class CentralCriticPolicy(_SeesTheState, ActorCriticPolicy):  # type: ignore[misc]
    """For `PPO` on `WithState(env)`. Its `own_features` is the size of `env`'s observations.

    SB3 gives the `spaces` and the other `options`.
    """


class MaskableCentralCriticPolicy(_SeesTheState, MaskableActorCriticPolicy):  # type: ignore[misc]
    """The same for `MaskablePPO`, with the same `spaces`, `own_features` and `options`."""
