"""A user's occupancy trace: each row gives every channel's state until the next row's time."""

from typing import NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.measurements.numbers import DecimalMark, read_flags
from spectrum_arena.measurements.table import Table
from spectrum_arena.measurements.times import DateOrder, read_times, time_columns


class Occupancy(NamedTuple):
    """Row i holds from `edges[i]` to `edges[i + 1]`."""

    edges: np.ndarray
    busy: np.ndarray  # (rows, channels)

    def between(self, start: float, end: float) -> "Occupancy":
        """The part between two shares of the duration, with its own time from 0."""
        low, high = start * self.edges[-1], end * self.edges[-1]
        first = np.searchsorted(self.edges, low, "right") - 1
        last = np.searchsorted(self.edges, high)
        return Occupancy(self.edges[first : last + 1].clip(low, high) - low, self.busy[first:last])

    def means(self) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's mean busy and idle period: the time in that state, over the exits from it.

        A state that is never left, or never entered, gets a very long or very short mean.
        """
        spans, duration = np.diff(self.edges), self.edges[-1]
        found = []
        for state in (self.busy, ~self.busy):
            time = np.array([spans[own].sum() for own in state.T])
            exits = (state[:-1] > state[1:]).sum(axis=0)
            found.append(np.maximum(time / np.maximum(exits, 0.01), 1e-5 * duration * (time == 0)))
        return found[0], found[1]


def read_occupancy(
    table: Table, decimal_mark: DecimalMark | None, date_order: DateOrder | None, unit: float
) -> Occupancy:
    """`unit` is the length of the scenario's unit of time, in the trace's."""
    clock = time_columns(table)
    columns = [column for column in table.used if column not in clock]
    if not clock or not columns:
        raise InputError(f"{table.path}: needs a column named time, and one for each channel")
    busy = np.column_stack([read_flags(table, column) for column in columns])
    times = read_times(table, clock, decimal_mark, date_order)
    if unit == 1 and table.has_other_unit(clock[0], "s|secs?|seconds?|utc|gmt"):
        table.note(f"took {table.headers[clock[0]]} as the unit of time; see trace_time_unit")
    order = np.argsort(times, kind="stable")
    final = np.append(np.diff(times[order]) > 0, True)
    if not final.all():
        line = table.lines[order[final.argmin()]]
        table.note(
            f"left out {(~final).sum():,} rows whose time a later row repeats, from line {line}"
        )
    kept = order[final]
    if len(kept) < 2:
        raise InputError(f"{table.path}: needs rows at two or more times")
    gaps = np.diff(times[kept])
    step = float(np.median(gaps))
    # In a log of changes any gap is normal; in regular samples, a long one is missing data.
    if np.mean(np.abs(gaps - step) < step / 10) > 0.8 and (long := gaps > 1.5 * step).any():
        line = table.lines[kept[long.argmax() + 1]]
        table.note(f"held the state across {long.sum():,} gaps, the first before line {line}")
    return Occupancy(np.append(times[kept], times[kept[-1]] + step) / unit, busy[kept])
