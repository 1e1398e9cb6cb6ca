"""A bounded sample of a capture's sweeps, at a picture's resolution."""

import numpy as np

from spectrum_arena.measurements.captures.powers import Bins
from spectrum_arena.measurements.captures.thresholds import find_gap
from spectrum_arena.measurements.options import Bands

_COLUMNS, _MOST_SWEEPS, _SUGGESTED = 1000, 800, 2


class Waterfall:
    """It keeps every n-th sweep, and doubles n as the capture goes on.

    With `bands` it covers those and their surroundings, and otherwise the first block's span.
    """

    def __init__(self, bands: Bands) -> None:
        self._bands, self._stride = bands, 1
        self.edges = np.zeros(0)
        self._sums: dict[int, np.ndarray] = {}

    def add(self, bins: Bins) -> None:
        if not len(self.edges):
            self.edges = self._edges_for(np.unique(bins.frequencies))
        while bins.sweeps[-1] // self._stride >= _MOST_SWEEPS:
            self._stride *= 2
        self._sums = {key: sums for key, sums in self._sums.items() if key % self._stride == 0}
        first = -(-int(bins.sweeps[0]) // self._stride) * self._stride
        for sweep in range(first, int(bins.sweeps[-1]) + 1, self._stride):
            in_sweep = slice(*np.searchsorted(bins.sweeps, [sweep, sweep + 1]))
            read = ~np.isnan(bins.decibels[in_sweep])
            columns = np.searchsorted(self.edges, bins.frequencies[in_sweep][read])
            linear = 10 ** (bins.decibels[in_sweep][read] / 10)
            sums = [
                np.bincount(columns, each, len(self.edges) + 1)[1:-1] for each in (linear, None)
            ]
            self._sums[sweep] = self._sums.get(sweep, 0) + np.array(sums)

    def _edges_for(self, middles: np.ndarray) -> np.ndarray:
        step = float(np.median(np.diff(middles))) if len(middles) > 1 else 1.0
        if self._bands:
            low, high = np.min(self._bands), np.max(self._bands)
            margin = max((high - low) / 2, 10 * step)
            near = middles[(middles > low - margin) & (middles < high + margin)]
            middles = near if len(near) else middles
        bins = round((middles[-1] - middles[0]) / step) + 1
        merged = -(-bins // _COLUMNS)
        return middles[0] - step / 2 + np.arange(-(-bins // merged) + 1) * step * merged

    def picture(self, sweeps: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the kept sweeps, below `sweeps`, and their dB in each column."""
        numbers = np.array([sweep for sweep in sorted(self._sums) if sweep < sweeps])
        linear, counts = np.array([self._sums[sweep] for sweep in numbers]).swapaxes(0, 1)
        with np.errstate(all="ignore"):
            return numbers, 10 * np.log10(linear / counts)

    def liveliest_bands(self, sweeps: int) -> list[tuple[float, float]]:
        """The runs of columns that go on and off together, and do so most clearly and often."""
        runs: list[list[float]] = []  # merit, first column, end column
        before = None
        for column, decibels in enumerate(self.picture(sweeps)[1].T):
            level = find_gap(decibels)
            busy = None if level is None else decibels > level
            if busy is not None:
                merit = float(min(busy.mean(), 1 - busy.mean()) * np.nanstd(decibels))
                if before is not None and np.mean(busy == before) > 0.9:
                    runs[-1][0], runs[-1][2] = runs[-1][0] + merit, column + 1
                else:
                    runs.append([merit, column, column + 1])
            before = busy
        best = sorted(runs, reverse=True)[:_SUGGESTED]
        return sorted(
            (float(round(self.edges[int(start)])), float(round(self.edges[int(end)])))
            for _, start, end in best
        )
