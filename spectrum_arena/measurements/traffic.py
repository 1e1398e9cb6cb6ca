"""A user's traffic trace, put on a regular grid."""

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.measurements.numbers import DecimalMark, read_numbers
from spectrum_arena.measurements.table import Table
from spectrum_arena.measurements.times import DateOrder, read_times, time_columns

_MOST_FILLED = 0.5  # of the grid


def read_traffic(
    table: Table, decimal_mark: DecimalMark | None, date_order: DateOrder | None, scaled: bool
) -> np.ndarray:
    """The traffic, as (rounds, columns). Unless it will be `scaled`, it must be in Mbit/s."""
    clock = time_columns(table)
    columns = [column for column in table.used if column not in clock]
    if not columns:
        raise InputError(f"{table.path}: there is no column of traffic beside the time")
    traffic = read_numbers(table, columns, decimal_mark)
    for column, values in zip(columns, traffic.T, strict=True):
        table.require((values >= 0) & (values < 1e100), column, "is negative or absurdly large")
        if not scaled and table.has_other_unit(column, "mbit/s|mb/s|mbps"):
            raise table.error(0, column, "is not in Mbit/s; convert it, or set scale_trace to true")
    if not traffic.any():
        raise InputError(f"{table.path}: the traffic is 0 throughout")
    if clock and len(traffic) > 1:
        return _on_grid(
            table, clock[0], read_times(table, clock, decimal_mark, date_order), traffic
        )
    if (skips := np.diff(table.lines) > 1).any():
        # Without times, an empty row may be a missing round.
        table.note(f"skipped empty rows, the first at line {table.lines[skips.argmax()] + 1}")
    return traffic


def _on_grid(table: Table, clock: int, times: np.ndarray, traffic: np.ndarray) -> np.ndarray:
    """The step is the median gap between times. Each row goes to its nearest grid point; rows that
    share one are averaged, and points without any are interpolated."""
    gaps = np.diff(np.unique(times))
    if not len(gaps):
        raise table.error(1, clock, "is the same time as every other row's")
    step = float(np.quantile(gaps, 0.5, method="lower"))
    # Rounding in the file would make a step taken from one gap drift over a long trace.
    step = float(gaps[np.abs(gaps - step) < step / 4].mean())
    if (1 - _MOST_FILLED) * times.max() / step > len(gaps) + 1:
        after = int(np.argmax(times == np.unique(times)[gaps.argmax() + 1]))
        raise table.error(
            after, clock, "follows a gap so long that over half of the trace would be invented"
        )
    slots = np.rint(times / step).astype(np.int64)
    counts = np.bincount(slots)
    grid, filled = np.arange(len(counts)), np.flatnonzero(counts)
    if (shared := counts[slots] > 1).any():
        line = table.lines[shared.argmax()]
        table.note(f"averaged {shared.sum():,} rows with repeated times, from line {line}")
    if len(jumps := np.flatnonzero(np.diff(filled) > 1)):
        line = table.lines[np.argmax(slots == filled[jumps[0] + 1])]
        table.note(
            f"interpolated {len(grid) - len(filled):,} missing steps of {step:g} in {len(jumps):,} "
            f"gaps, the first before line {line}"
        )
    means = (np.bincount(slots, column)[filled] / counts[filled] for column in traffic.T)
    return np.column_stack([np.interp(grid, filled, column) for column in means])
