"""Channels' states over time."""

from typing import NamedTuple

import numpy as np


class Occupancy(NamedTuple):
    """Row i holds from `edges[i]` to `edges[i + 1]`."""

    edges: np.ndarray
    busy: np.ndarray  # (rows, channels)

    def between(self, start: float, end: float) -> "Occupancy":
        """The part between two shares of the duration, with its own time from 0."""
        low, high = start * self.edges[-1], end * self.edges[-1]
        first, last = self._rows_between(start, end)
        return Occupancy(self.edges[first : last + 1].clip(low, high) - low, self.busy[first:last])

    def changes_between(self, start: float, end: float) -> bool:
        busy = self.busy[slice(*self._rows_between(start, end))]
        return bool((busy != busy[:1]).any())

    def _rows_between(self, start: float, end: float) -> tuple[int, int]:
        first = np.searchsorted(self.edges, start * self.edges[-1], "right") - 1
        return int(first), int(np.searchsorted(self.edges, end * self.edges[-1]))

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's mean busy and idle period: the time in that state, over the exits from it.

        A state that is never left, or never entered, gets a very long or very short mean.
        """
        spans, duration = np.diff(self.edges), self.edges[-1]
        found = []
        for state in (self.busy, ~self.busy):
            time = np.array([spans[rows].sum() for rows in state.T])
            exits = (state[:-1] & ~state[1:]).sum(axis=0)
            found.append(np.where(time == 0, 1e-5 * duration, time / np.maximum(exits, 0.01)))
        return found[0], found[1]
