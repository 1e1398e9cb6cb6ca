"""Learning under a scenario's limits, with a Lagrange multiplier for each."""

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.views.sb3 import SB3VecEnv

_WINDOW = 16_384  # transitions between updates of the multipliers
_INTEGRAL, _PROPORTIONAL = 1.0, 4.0  # gains, in typical rewards for each unit of excess


class KeepLimits(VecEnvWrapper):
    """Charges the learner for its excess over each limit of `venv`, whose own reward stays.

    A limited metric is a ratio of sums, so a step costs its numerator less the limit times its
    denominator. Each multiplier follows the measured excess, and aims `slack` below the limit.
    """

    def __init__(self, venv: VecEnv, slack: float = 0.01) -> None:
        super().__init__(venv)
        bare = venv.unwrapped
        if not isinstance(bare, SB3VecEnv) or len(bare.interface.agents) > 1:
            raise InputError("KeepLimits needs the sb3_env of a scenario with one agent")
        if not bare.scenario.limits:
            raise InputError(f"{bare.scenario.name} has no limits to keep")
        self._bare, self._names = bare, list(bare.scenario.limits)
        limits = np.array(list(bare.scenario.limits.values()))
        self._aims = np.maximum(limits - slack, limits / 2)
        self.multipliers, self.integrals = np.zeros((2, len(limits)))
        self._sums, self._rewards, self._count = np.zeros((2, len(limits))), 0.0, 0

    def reset(self) -> np.ndarray:
        return np.asarray(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        simulator, values = self._bare.simulator, self._bare.last_infos[:, None]
        totals = dict(zip(simulator.interface.info_keys, np.moveaxis(values, 2, 0), strict=True))
        totals |= {"reward": rewards[:, None], "steps": np.ones((len(rewards), 1))}
        ratios = simulator.metrics(totals, slice(None))
        parts = np.array([np.broadcast_arrays(*ratios[name]) for name in self._names])
        costs = parts[:, 0] - self._aims[:, None] * parts[:, 1]
        settled = simulator.steps > simulator.warm_up
        self._sums += (parts @ settled).T
        self._rewards += float(np.abs(rewards) @ settled)
        self._count += int(settled.sum())
        if self._count >= _WINDOW:
            self._update()
        return observations, (rewards - self.multipliers @ costs).astype(np.float32), dones, infos

    def _update(self) -> None:
        tops, bottoms = self._sums
        excess = (tops - self._aims * bottoms) / bottoms.clip(min=1) * self._rewards / self._count
        self.integrals[:] = (self.integrals + _INTEGRAL * excess).clip(min=0)
        self.multipliers[:] = (self.integrals + _PROPORTIONAL * excess).clip(min=0)
        self._sums[:], self._rewards, self._count = 0, 0.0, 0
