"""Two small changes to what a learner sees of its environment."""

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

_MEMORY = 200  # steps


class _Passing(VecEnvWrapper):
    def reset(self) -> np.ndarray:
        return np.asarray(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        return self.venv.step_wait()


class CentredRewards(_Passing):
    """Rewards less their running mean, so that a far-sighted critic has no large offset."""

    _mean, _steps = 0.0, 0

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        self._steps += 1
        self._mean += (float(rewards.mean()) - self._mean) / min(self._steps, _MEMORY)
        return observations, rewards - self._mean, dones, infos


class FromMenu(_Passing):
    """A choice among an interface's `menu`, in place of its continuous action."""

    def __init__(self, venv: VecEnv, menu: tuple[tuple[float, ...], ...]) -> None:
        super().__init__(venv, action_space=Discrete(len(menu)))
        self._menu = np.array(menu, np.float32)

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(self._menu[actions])
