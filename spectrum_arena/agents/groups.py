"""Advantages from comparing tries at the same draw, as RL4CO's shared baseline does."""

from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.views.sb3 import SB3VecEnv


class GroupBaseline(BaseCallback):
    """A callback for an on-policy model's `learn`, on an `sb3_env` with a `group_size`.

    From each advantage it takes the mean of the others' in the same episode, step and seat. They
    met the same luck, and their play doesn't depend on this one's, so that only removes noise.
    """

    def __init__(self) -> None:
        super().__init__()  # with no `verbose`, which would do nothing

    # The private methods are the hooks that SB3 documents for a callback.
    def _on_training_start(self) -> None:
        env = self.training_env.unwrapped
        if not isinstance(env, SB3VecEnv) or env.simulator.group_size < 2:
            raise InputError("GroupBaseline needs an sb3_env with a group_size, such as 8")
        if not isinstance(self.model, OnPolicyAlgorithm):
            raise InputError("GroupBaseline needs an on-policy algorithm, such as PPO")
        self._simulator = env.simulator

    def _on_rollout_start(self) -> None:
        self._moments: list[np.ndarray] = []
        self._on_step()

    def _on_step(self) -> bool:
        # Keys are random 64-bit numbers, so these sums are as good as pairs.
        self._moments.append(self._simulator.episode_keys + self._simulator.steps.astype(np.uint64))
        return True

    def _on_rollout_end(self) -> None:
        model: Any = self.model
        _, groups, sizes = np.unique(self._moments[:-1], return_inverse=True, return_counts=True)
        groups = groups.ravel()  # for each step of each copy, the tries that share its moment
        other_tries = np.maximum(sizes[groups] - 1, 1)
        by_seat = model.rollout_buffer.advantages.reshape(len(groups), -1).T
        for advantages in by_seat:  # views, so the buffer changes
            sum_of_others = np.bincount(groups, advantages)[groups] - advantages
            advantages -= sum_of_others / other_tries
