"""What a rule for quotes reads from an observation, and how it names its action."""

from functools import cached_property

import numpy as np

from spectrum_arena.envs.leasing.rules import VACATION, Rules
from spectrum_arena.envs.quoting import rules as layout
from spectrum_arena.envs.quoting.rules import Terms


class Door:
    """Rows of decisions. Bandwidth is in units, and the observer comes first."""

    def __init__(self, rules: Rules, terms: Terms, observations: np.ndarray) -> None:
        self._rules, self._terms, self._observations = rules, terms, observations
        self._parts = layout.parts_of(terms, observations)
        self.events, self._classes = layout.events_of(terms, observations), len(rules.fee)
        self.width = rules.bandwidth[self.events]
        self._cheapest = np.argmin(rules.fee / rules.bandwidth)
        self.is_cheap = self.events == self._cheapest
        self.free_share = self._parts[:, 0, self._classes + layout.FREE]

    @cached_property
    def free(self) -> np.ndarray:
        terms, shares = self._terms, self._parts[..., self._classes + layout.FREE]
        seats = layout.seats_of(terms, self._observations)[:, None] + np.arange(shares.shape[1])
        channels = terms.channels[seats % len(terms.channels)]
        return np.rint(shares * channels * self._rules.channel_capacity)

    @property
    def used_shares(self) -> np.ndarray:
        return np.subtract(
            *(self._parts[..., self._classes + at] for at in (layout.IDLE, layout.FREE))
        )

    @property
    def has_cheap(self) -> np.ndarray:
        return self._parts[:, 0, self._cheapest] > 0

    @property
    def places(self) -> np.ndarray:
        """How many customers like this one the rivals could fit."""
        return (self.free[:, 1:].clip(min=0) // self.width[:, None]).sum(axis=1)

    @property
    def rivals_with_room(self) -> np.ndarray:
        """As a share."""
        if self._terms.summary:
            return self._observations[:, self._classes + layout.AFTER_CLASSES + layout.SUMMARY - 1]
        return (self.free[:, 1:] >= self.width[:, None]).mean(axis=1)

    def of_class(self, numbers: tuple[np.ndarray, ...]) -> np.ndarray:
        """Where numbers run out, the later classes share one."""
        return np.choose(self.events, numbers, mode="clip")

    def action(self, quotes: np.ndarray) -> np.ndarray:
        """At a vacation it evicts at the lowest refund."""
        has_choice = self._observations[:, 1 - self._terms.actions] > 0.5
        return np.where(self.events == VACATION, 1, quotes) * has_choice

    def nearest_level(self, levels: np.ndarray) -> np.ndarray:
        return self.action(1 + np.abs(levels[:, None] - self._terms.levels).argmin(axis=1))

    def nearest_step(self, steps: np.ndarray) -> np.ndarray:
        """Steps count the levels from the lowest, which is 1."""
        rising = np.argsort(self._terms.levels)
        return self.action(1 + rising[np.rint(steps).clip(1, len(rising)).astype(int) - 1])
