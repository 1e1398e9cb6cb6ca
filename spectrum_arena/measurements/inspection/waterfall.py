"""This module keeps a bounded sample of a capture's sweeps, at a picture's resolution."""

import math
from typing import NamedTuple

import numpy as np

from spectrum_arena.measurements.captures.powers import Bins
from spectrum_arena.measurements.captures.thresholds import find_gap
from spectrum_arena.measurements.options import Bands

_COLUMNS = 1000
_MOST_SWEEPS = 800
_SUGGESTED = 2


class _Run(NamedTuple):
    """These neighbouring columns switch together. Runs sort by their merit."""

    merit: float
    start: int
    end: int


class Waterfall:
    """A waterfall keeps every n-th sweep, and doubles n as the capture goes on.

    With `bands` it covers those and their surroundings, and otherwise the first block's span.
    """

    def __init__(self, bands: Bands) -> None:
        self._bands = bands
        self._stride = 1
        self.edges = np.zeros(0)
        self._sums: dict[int, np.ndarray] = {}

    def add(self, bins: Bins) -> None:
        """Add a block's bins to the sweeps that are kept."""
        if not len(self.edges):
            self.edges = self._edges_for(np.unique(bins.frequencies))
        while bins.sweeps[-1] // self._stride >= _MOST_SWEEPS:
            self._stride *= 2
        self._sums = {key: sums for key, sums in self._sums.items() if key % self._stride == 0}
        first = math.ceil(int(bins.sweeps[0]) / self._stride) * self._stride
        for sweep in range(first, int(bins.sweeps[-1]) + 1, self._stride):
            self._sums[sweep] = self._sums.get(sweep, 0) + self._sum_by_column(bins, sweep)

    def _sum_by_column(self, bins: Bins, sweep: int) -> np.ndarray:
        """Return a sweep's linear power and its count of readings, as (2, columns)."""
        start, end = np.searchsorted(bins.sweeps, [sweep, sweep + 1])
        decibels = bins.decibels[start:end]
        read = ~np.isnan(decibels)
        columns = np.searchsorted(self.edges, bins.frequencies[start:end][read])
        power = np.bincount(columns, 10 ** (decibels[read] / 10), len(self.edges) + 1)
        counts = np.bincount(columns, None, len(self.edges) + 1)
        # The first and last entries are of the bins outside the picture.
        return np.array([power[1:-1], counts[1:-1]])

    def _edges_for(self, middles: np.ndarray) -> np.ndarray:
        """Return the edges of the picture's columns, in Hz, given the middles of the bins."""
        step = float(np.median(np.diff(middles))) if len(middles) > 1 else 1.0
        if self._bands:
            low = np.min(self._bands)
            high = np.max(self._bands)
            margin = max((high - low) / 2, 10 * step)
            near = middles[(middles > low - margin) & (middles < high + margin)]
            if len(near):
                middles = near
        bins = round((middles[-1] - middles[0]) / step) + 1
        bins_per_column = math.ceil(bins / _COLUMNS)
        columns = math.ceil(bins / bins_per_column)
        return middles[0] - step / 2 + np.arange(columns + 1) * step * bins_per_column

    def picture(self, sweeps: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the kept sweeps below `sweeps`, and their dB in each column."""
        numbers = np.array([sweep for sweep in sorted(self._sums) if sweep < sweeps])
        linear, counts = np.array([self._sums[sweep] for sweep in numbers]).swapaxes(0, 1)
        with np.errstate(all="ignore"):
            return numbers, 10 * np.log10(linear / counts)

    def liveliest_bands(self, sweeps: int) -> list[tuple[float, float]]:
        """Return the runs of columns that switch together most clearly and often, in Hz."""
        _, picture = self.picture(sweeps)
        runs: list[_Run] = []
        busy_before = None
        for column, decibels in enumerate(picture.T):
            level = find_gap(decibels)
            if level is None:
                busy_before = None
                continue
            busy = decibels > level
            merit = float(min(busy.mean(), 1 - busy.mean()) * np.nanstd(decibels))
            if busy_before is not None and np.mean(busy == busy_before) > 0.9:
                runs[-1] = _Run(runs[-1].merit + merit, runs[-1].start, column + 1)
            else:
                runs.append(_Run(merit, column, column + 1))
            busy_before = busy
        bands = []
        for run in sorted(runs, reverse=True)[:_SUGGESTED]:
            low = float(round(self.edges[run.start]))
            high = float(round(self.edges[run.end]))
            bands.append((low, high))
        return sorted(bands)
