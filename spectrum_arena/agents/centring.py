"""Rewards less their running mean, so that a far-sighted critic has no large offset."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

_MEMORY = 200  # steps


class CentredRewards(VecEnvWrapper):
    """Subtracts their running mean from the rewards of `venv`."""

    _mean = 0.0
    _steps = 0

    def reset(self) -> np.ndarray:
        return np.asarray(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        self._steps += 1
        self._mean += (float(rewards.mean()) - self._mean) / min(self._steps, _MEMORY)
        return observations, rewards - self._mean, dones, infos
