"""This module holds channels' states over time."""

from typing import NamedTuple

import numpy as np


class Occupancy(NamedTuple):
    """Row i of `busy` holds from `edges[i]` to `edges[i + 1]`."""

    edges: np.ndarray
    busy: np.ndarray  # (rows, channels)

    def between(self, start: float, end: float) -> "Occupancy":
        """Return the part between two shares of the duration, with its own time from 0."""
        low = start * self.edges[-1]
        high = end * self.edges[-1]
        first, last = self._rows_between(start, end)
        return Occupancy(self.edges[first : last + 1].clip(low, high) - low, self.busy[first:last])

    def changes_between(self, start: float, end: float) -> bool:
        """Tell whether any channel changes between two shares of the duration."""
        first, last = self._rows_between(start, end)
        busy = self.busy[first:last]
        return bool((busy != busy[:1]).any())

    def _rows_between(self, start: float, end: float) -> tuple[int, int]:
        first = np.searchsorted(self.edges, start * self.edges[-1], "right") - 1
        return int(first), int(np.searchsorted(self.edges, end * self.edges[-1]))

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each channel's mean busy period, and its mean idle period.

        A mean is the time in that state, over the exits from it. A state that is never left, or
        never entered, gets a very long or very short mean.
        """
        return self._mean_period(self.busy), self._mean_period(~self.busy)

    def _mean_period(self, in_state: np.ndarray) -> np.ndarray:
        spans = np.diff(self.edges)
        time = np.array([spans[rows].sum() for rows in in_state.T])
        exits = (in_state[:-1] & ~in_state[1:]).sum(axis=0)
        return np.where(time == 0, 1e-5 * self.edges[-1], time / np.maximum(exits, 0.01))
