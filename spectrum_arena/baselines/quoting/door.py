"""What a rule for quotes reads from an observation, and how it names its action."""

from functools import cached_property

import numpy as np

from spectrum_arena.envs.leasing.rules import VACATION, Rules
from spectrum_arena.envs.quoting import rules as layout
from spectrum_arena.envs.quoting.rules import Terms


class Door:
    """The door is what a provider sees of an arriving customer, in rows of observations.

    Bandwidth is in units. Where an array has a column for each seat, the observer's comes first.

    Attributes:
        events: The arriving class, or `VACATION`.
        width: The customer's bandwidth.
        is_cheap: Whether the customer's class pays least for a unit of bandwidth.
        free_share: The share of the observer's bandwidth that is free.
    """

    def __init__(self, rules: Rules, terms: Terms, observations: np.ndarray) -> None:
        self._rules = rules
        self._terms = terms
        self._observations = observations
        self._parts = layout.parts_of(terms, observations)
        self._classes = len(rules.fee)
        self._cheapest = np.argmin(rules.fee / rules.bandwidth)
        self.events = layout.events_of(terms, observations)
        self.width = rules.bandwidth[self.events]
        self.is_cheap = self.events == self._cheapest
        self.free_share = self._parts[:, 0, self._classes + layout.FREE]

    @cached_property
    def free(self) -> np.ndarray:
        """This is each seat's free bandwidth."""
        terms = self._terms
        shares = self._parts[..., self._classes + layout.FREE]
        observers = layout.seats_of(terms, self._observations)
        seats = observers[:, None] + np.arange(shares.shape[1])
        channels = terms.channels[seats % len(terms.channels)]
        return np.rint(shares * channels * self._rules.channel_capacity)

    @property
    def used_shares(self) -> np.ndarray:
        """This is the share of each seat's bandwidth that its customers use."""
        idle = self._parts[..., self._classes + layout.IDLE]
        free = self._parts[..., self._classes + layout.FREE]
        return idle - free

    @property
    def has_cheap(self) -> np.ndarray:
        """This is true where the observer serves a customer of the cheapest class."""
        return self._parts[:, 0, self._cheapest] > 0

    @property
    def places(self) -> np.ndarray:
        """This is the number of customers like this one that the rivals could fit."""
        rivals_free = self.free[:, 1:].clip(min=0)
        return (rivals_free // self.width[:, None]).sum(axis=1)

    @property
    def rivals_with_room(self) -> np.ndarray:
        """This is the share of the rivals that could fit the customer."""
        if self._terms.summary:
            return self._observations[:, self._classes + layout.AFTER_CLASSES + layout.SUMMARY - 1]
        return (self.free[:, 1:] >= self.width[:, None]).mean(axis=1)

    def of_class(self, numbers: tuple[np.ndarray, ...]) -> np.ndarray:
        """Return the arriving class's number. Classes past the last number share that one."""
        return np.choose(self.events, numbers, mode="clip")

    def action(self, quotes: np.ndarray) -> np.ndarray:
        """Return the actions that make `quotes`, and that evict at the lowest refund."""
        has_choice = self._observations[:, 1 - self._terms.actions] > 0.5
        return np.where(self.events == VACATION, 1, quotes) * has_choice

    def nearest_level(self, levels: np.ndarray) -> np.ndarray:
        """Return the actions that quote the price levels nearest to `levels`."""
        distances = np.abs(levels[:, None] - self._terms.levels)
        return self.action(1 + distances.argmin(axis=1))

    def nearest_step(self, steps: np.ndarray) -> np.ndarray:
        """Return the actions that quote these steps of the price list, whose lowest is 1."""
        rising = np.argsort(self._terms.levels)
        whole_steps = np.rint(steps).clip(1, len(rising)).astype(int)
        return self.action(1 + rising[whole_steps - 1])
