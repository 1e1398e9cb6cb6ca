"""Several scenarios with the same spaces as one batch, each with its own opponents."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spectrum_arena.envs.interface import Interface
from spectrum_arena.envs.lineup import Lineup
from spectrum_arena.envs.policy import Predictor
from spectrum_arena.envs.scenario import Scenario
from spectrum_arena.envs.simulator import Simulator, Step
from spectrum_arena.envs.views.slots import Slots

Seating = Sequence[Predictor | None]


class JoinedSimulator(Simulator[Scenario]):
    """Steps the copies of several simulators, one part after another, as a single batch.

    The `parts` have the same interface and hold whole groups. Each episode of a part is seeded by
    this batch's key for it, so the copies of a group still meet the same luck. `scenario` is the
    first part's.
    """

    def __init__(self, parts: Sequence[Simulator]) -> None:
        self.parts = list(parts)
        self._part_rows: list[tuple[Simulator, slice]] = []
        copies = 0
        for part in parts:
            self._part_rows.append((part, slice(copies, copies + part.copies)))
            copies += part.copies
        super().__init__(parts[0].scenario, copies)
        self.group_size = parts[0].group_size
        self._truncated = np.zeros(copies, bool)

    def interface_for(self, scenario: Scenario) -> Interface:  # type: ignore[override]
        return self.parts[0].interface

    def begin(self, where: np.ndarray) -> None:
        seeds = np.full(self.copies, None)
        seeds[where] = self.episode_keys[where].tolist()
        for part, rows in self._part_rows:
            if where[rows].any():
                part.reset(seeds[rows], where[rows])

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        for part, rows in self._part_rows:
            step = part.step(actions[rows])
            rewards[rows] = step.rewards
            terminated[rows] = step.terminated
            infos[rows] = step.infos
            self._truncated[rows] = step.truncated

    def observe(self, out: np.ndarray) -> None:
        for part, rows in self._part_rows:
            out[rows] = part.observations

    def step(self, actions: Any) -> Step:
        """Step every part. Each has a time limit of its own."""
        step = super().step(actions)
        return step._replace(truncated=self._truncated.copy())

    def limit_to(self, max_cycles: int) -> None:
        super().limit_to(max_cycles)
        for part in self.parts:
            part.limit_to(max_cycles)


class _JoinedLineup(Lineup):
    """Asks each part's own policies for the actions in its copies."""

    def __init__(self, parts: Sequence[Simulator], seatings: Sequence[Seating]) -> None:
        self._lineups = [Lineup(*pair) for pair in zip(parts, seatings, strict=True)]

    def actions(self) -> np.ndarray:
        return np.concatenate([lineup.actions() for lineup in self._lineups])


class JoinedSlots(Slots):
    """Holds the slots of several simulators. Their `seatings` all leave the same seats open."""

    def __init__(self, parts: Sequence[Simulator], seatings: Sequence[Seating]) -> None:
        self._parts = parts
        self._seatings = seatings
        super().__init__(JoinedSimulator(parts), seatings[0])

    def _line_up(self, policies: Seating) -> Lineup:
        return _JoinedLineup(self._parts, self._seatings)
