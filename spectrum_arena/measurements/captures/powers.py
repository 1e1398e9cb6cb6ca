"""Each channel's power in each sweep of a capture."""

from array import array
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.measurements.captures.rows import Rows, parse
from spectrum_arena.measurements.captures.stream import blocks, delimiter_of
from spectrum_arena.measurements.captures.sweeps import Sweeps
from spectrum_arena.measurements.options import Bands, DateOrder

MAX_READINGS = 100_000_000  # sweeps × channels
_LOUDEST = 1000  # dB, either way; anything past it is no reading


class Bins(NamedTuple):
    """Some rows' bins: the sweep, the middle frequency and the dB of each, with NaN for none."""

    sweeps: np.ndarray
    frequencies: np.ndarray
    decibels: np.ndarray


class Powers(NamedTuple):
    times: np.ndarray
    decibels: np.ndarray  # (sweeps, channels), with NaN where there is no reading
    stamps: tuple[str, str]  # of the first sweep and the last
    span: tuple[float, float]  # in Hz
    step: float


def read_powers(
    path: Path,
    notes: list[str],
    bands: Bands,
    date_order: DateOrder | None,
    watch: Callable[[Bins], None] | None = None,
) -> Powers:
    """A bin belongs to the bands that hold its middle. `watch` is shown every bin."""
    sweeps, means = Sweeps(path, notes, date_order), _Means(bands)
    low, high, step = np.inf, 0.0, 0.0
    for rows in _rows(path, notes):
        numbers = sweeps.number(rows)
        if sweeps.count * max(len(bands), 2) > MAX_READINGS:
            raise TooLargeError(f"{path}: past the limit of {MAX_READINGS:,} sweeps × channels")
        ends = rows.bins.cumsum()
        places = np.arange(0.5, ends[-1]) - np.repeat(ends - rows.bins, rows.bins)
        middles = np.repeat(rows.low, rows.bins) + places * np.repeat(rows.step, rows.bins)
        rows.powers[np.abs(rows.powers) > _LOUDEST] = np.nan
        bins = Bins(np.repeat(numbers, rows.bins), middles, rows.powers)
        means.add(bins)
        if watch:
            watch(bins)
        low, step = min(low, rows.low.min()), max(step, rows.step.max())
        high = max(high, (rows.low + rows.step * rows.bins).max())
    captured = f"the capture runs from {low:.10g} to {high:.10g} Hz"
    for (start, end), count in zip(bands, means.most_bins, strict=True):
        wanted = f"the band from {start:.10g} to {end:.10g} Hz"
        if not count:
            raise InputError(
                f"{path}: no bin's middle is in {wanted}; {captured}, in bins of {step:g} Hz"
            )
        if (count + 1) * step <= end - start:
            notes.append(f"{path}: only part of {wanted} was measured; {captured}")
    decibels, times = means.finish(), sweeps.times()
    if len(decibels) < len(times):
        notes.append(f"{path}: left out the last sweep, which is cut short")
    if means.unread:
        notes.append(f"{path}: left out {means.unread:,} bins without a reading, such as -inf")
    stamps = (sweeps.first_stamp, sweeps.last_stamp)
    return Powers(times[: len(decibels)], decibels, stamps, (float(low), float(high)), float(step))


def _rows(path: Path, notes: list[str]) -> Iterator[Rows]:
    delimiter, line, good, bad, first_bad = delimiter_of(path) or ",", 1, 0, 0, 0
    with progress_bar(f"reading {path.name}", path.stat().st_size, True, delay=2) as show:
        for text, position in blocks(path, notes):
            rows = parse(text, delimiter, line)
            line += text.count(b"\n")
            good, bad = good + len(rows.lines), bad + len(rows.misfits)
            if len(rows.misfits) and not first_bad:
                first_bad = int(rows.misfits[0])
            if bad > good / 4 + 3:
                break
            if len(rows.lines):
                yield rows
            show(position)
    form = "date, time, low Hz, high Hz, step Hz, samples, and a dB for each step"
    if bad > good / 4 + 3 or not good:
        raise InputError(f"{path}, line {first_bad or 1}: a power sweep's rows are {form}")
    if bad:
        notes.append(
            f"{path}: left out {bad:,} lines that are cut short or are no rows of the sweep, "
            f"from line {first_bad}"
        )


class _Means:
    """Linear means by sweep and band. The last sweep stays open, as the next block may go on."""

    def __init__(self, bands: Bands) -> None:
        self._edges = np.unique(bands)
        # Bands may overlap, so bins are summed between neighbouring edges, and those by band.
        starts, ends = np.reshape(bands, (-1, 2)).T
        self._parts = ((self._edges[:-1, None] >= starts) & (self._edges[1:, None] <= ends)) * 1.0
        self._open, self._sweep = np.zeros((3, 1, len(bands))), 0
        self._decibels, self._done = array("f"), 0
        self.most_bins, self.unread = np.zeros(len(bands)), 0
        self._most_read = np.zeros(len(bands))

    def add(self, bins: Bins) -> None:
        count, width = int(bins.sweeps[-1]) - self._sweep + 1, len(self._parts)
        parts = np.searchsorted(self._edges, bins.frequencies, "right") - 1
        inside = np.flatnonzero(np.append(self._parts.any(axis=1), False)[parts])
        cells = (bins.sweeps[inside] - self._sweep) * width + parts[inside]
        linear = np.exp(bins.decibels[inside] * (np.log(10) / 10))
        read = ~np.isnan(linear)
        self.unread += len(read) - int(read.sum())
        sums = np.stack(
            [
                np.bincount(cells, weights, count * width).reshape(count, width) @ self._parts
                for weights in (np.where(read, linear, 0), read, None)
            ]
        )
        sums[:, :1] += self._open
        self._most_read = np.maximum(self._most_read, sums[1].max(axis=0))
        self.most_bins = np.maximum(self.most_bins, sums[2].max(axis=0))
        self._close(sums[:, :-1])
        self._open, self._sweep = sums[:, -1:].copy(), int(bins.sweeps[-1])

    def finish(self) -> np.ndarray:
        if (self._open[2] >= self.most_bins).all():
            self._close(self._open)
        return np.frombuffer(self._decibels, np.float32).reshape(self._done, len(self.most_bins))

    def _close(self, sums: np.ndarray) -> None:
        """With over half of its bins missing, a channel's signal may well be in those."""
        enough = (sums[1] > 0) & (2 * sums[1] >= self._most_read)
        means = np.divide(sums[0], sums[1], out=np.full(sums.shape[1:], np.nan), where=enough)
        self._decibels.frombytes((10 * np.log10(means)).round(6).astype(np.float32).tobytes())
        self._done += len(means)
