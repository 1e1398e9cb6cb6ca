"""A simulator as a flat batch of single-agent slots, with opponents in the other seats."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spectrum_arena.envs.lineup import Lineup
from spectrum_arena.envs.policy import Predictor
from spectrum_arena.envs.simulator import Seed, Simulator, Step


class Slots:
    """One slot for each copy and open seat, copy by copy. A seat is open if its policy is None."""

    def __init__(self, simulator: Simulator, policies: Sequence[Predictor | None]) -> None:
        self.simulator, self.interface = simulator, simulator.interface
        self._open = np.array([seat for seat, policy in enumerate(policies) if policy is None])
        self._names = [self.interface.agents[seat] for seat in self._open]
        self._opponents = Lineup(simulator, policies) if len(self._open) < len(policies) else None
        self.per_copy = len(self._open)
        self.lone_seat = int(self._open[0]) if self.per_copy == 1 else None
        self.count = simulator.copies * self.per_copy

    def reset(self, seed: Seed = None, where: np.ndarray | None = None) -> np.ndarray:
        """Reset every copy, or each that has a slot marked in `where`."""
        if where is not None:
            where = np.asarray(where.reshape(-1, self.per_copy).any(axis=1))
        return self._rows(self.simulator.reset(seed, where)).copy()

    def step(self, actions: Any) -> Step:
        """As `Simulator.step`, with one row for each slot."""
        copies = self.simulator.copies
        actions = self.interface.shaped(actions, (self.count,), self._names)
        actions = actions.reshape(copies, self.per_copy, *actions.shape[1:])
        if self._opponents is not None:
            # Check first: asking the opponents moves their streams and memories on.
            own = self.interface.checked(actions, copies, self._names)
            actions = self._opponents.actions()
            actions[:, self._open] = own
        step = self.simulator.step(actions)
        ends = (step.terminated, step.truncated)
        if self.per_copy > 1:
            ends = (step.terminated.repeat(self.per_copy), step.truncated.repeat(self.per_copy))
        observations = self._rows(step.observations).copy()
        return Step(observations, self._rows(step.rewards), *ends, self._rows(step.infos))

    def action_masks(self) -> np.ndarray:
        return self.interface.masks(self._rows(self.simulator.observations))

    def blank_infos(self) -> np.ndarray:
        return np.zeros((self.count, len(self.interface.info_keys)))

    def _rows(self, array: np.ndarray) -> np.ndarray:
        own = array if self._opponents is None else array.take(self._open, axis=1)
        return own.reshape(self.count, *array.shape[2:])
