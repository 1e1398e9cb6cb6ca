"""This module inspects a trace of arrivals, and suggests seasons for it."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.measurements.inspection import plots
from spectrum_arena.measurements.inspection.findings import Inspection, Reading, duration
from spectrum_arena.measurements.inspection.tables import give_roles, read_and_list
from spectrum_arena.measurements.numbers import guess_numbers
from spectrum_arena.measurements.seasons import MOST_SEASONS, Ring, fit_ring, seasons_of
from spectrum_arena.measurements.series import select
from spectrum_arena.measurements.table import Table, some
from spectrum_arena.measurements.times import read_clock, time_columns
from spectrum_arena.measurements.traffic import Traffic, TrafficOptions, read_traffic

_LEAST = 20  # arrivals, and intervals
_MOST_INTERVALS = 50_000
_FEW_LAPS = 10
_SHORT_STAY = 5  # intervals


class _Arrivals(NamedTuple):
    """These are the counts in equal intervals. A file without a clock has rows for seconds."""

    counts: np.ndarray
    interval: float  # in seconds
    file_unit: float | None  # the seconds in the clock's unit


def inspect_arrivals(path: Path, reading: Reading, found: Inspection) -> None:
    """Fill in `found` for the times of arrivals, or their counts in each interval."""
    table = read_and_list(path, reading, found)
    if clock := _clock_of_events(table, reading):
        arrivals = _count_events(table, clock, found)
    else:
        arrivals = _read_counts(table, reading, found)
    counts = arrivals.counts
    if min(len(counts), counts.sum()) < _LEAST:
        raise InputError(f"{path}: seasons need at least {_LEAST} arrivals and {_LEAST} intervals")

    unit = 1.0
    if reading.trace_time_unit is not None:
        unit = reading.trace_time_unit * (arrivals.file_unit or 1)
    interval = arrivals.interval / unit
    found.facts["span"] = f"{counts.sum():,.0f} arrivals in {len(counts):,} intervals"
    if arrivals.file_unit:
        found.facts["span"] += f" of {duration(arrivals.interval)}"
    found.facts["unit_of_time"] = f"{unit:g} {'s' if arrivals.file_unit else 'row(s)'}"
    found.facts["mean_rate"] = float(counts.mean() / interval)

    ring = fit_ring(counts)
    if ring is None:
        found.facts["fit"] = "the trace has no seasons worth fitting"
        fitted = np.full(len(counts), counts.mean())
    else:
        _suggest_seasons(ring, interval, found)
        fitted = ring.fitted
    rates = np.column_stack([counts, fitted]) / interval
    seconds = arrivals.interval if arrivals.file_unit else None
    label = f"arrivals per {found.facts['unit_of_time']}"
    drawn = Traffic(rates, ["measured", "fitted"], [label, label], seconds, [], [])
    found.figure = plots.traffic(drawn, path.name)


def _clock_of_events(table: Table, reading: Reading) -> list[int]:
    """Return the columns of the time if each row is one arrival, and none if rows hold counts."""
    if reading.trace_columns is not None or reading.trace_counter or reading.ignore_clock:
        return []
    clock = time_columns(table, table.used)
    if not clock and len(table.used) == 1:
        numbers = guess_numbers(table.cells[table.used[0]])
        if (np.diff(numbers) >= 0).all() and numbers[-1] > numbers[0]:
            return table.used
    if not clock or len(clock) == len(table.used):
        return clock
    moments, rows = np.unique(read_clock(table, clock).times, return_counts=True)
    if len(moments) < 2:
        return clock
    gaps = np.diff(moments)
    is_even = np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.25) > 0.8
    # A coarse clock of many arrivals ticks evenly too, but its ticks differ in their rows.
    is_table = np.mean(rows == np.median(rows)) > 0.9
    return [] if is_even and is_table else clock


def _count_events(table: Table, columns: list[int], found: Inspection) -> _Arrivals:
    """Count the rows in intervals that hold about one each."""
    clock = read_clock(table, columns)
    found.notes += dict.fromkeys(table.notes)
    give_roles(found, dict.fromkeys(columns, f"time of an arrival, in {clock.unit}"))
    if len(columns) < len(table.used):
        found.notes.append("took each row as one arrival; for counts, set trace_columns")
    gaps = np.diff(np.unique(clock.times))
    if not len(gaps):
        raise InputError(f"{table.path}: all the arrivals have the same time")
    # Intervals hold whole ticks of the clock, or its rounding would look like a cycle.
    tick = gaps.min()
    wanted = clock.times.max() / min(len(clock.times), _MOST_INTERVALS)
    width = math.ceil(wanted / tick) * tick
    places = ((clock.times + tick / 2) // width).astype(np.int64)
    counts = np.bincount(places)[:-1]  # the last interval is cut short
    return _Arrivals(counts.astype(float), float(width * clock.seconds), clock.seconds)


def _read_counts(table: Table, reading: Reading, found: Inspection) -> _Arrivals:
    """Read the chosen series as counts, and add them up."""
    trace = read_traffic(table.path, found.notes, reading.as_options(TrafficOptions))
    roles = dict.fromkeys(trace.clock, "time") | dict.fromkeys(trace.columns, "count of arrivals")
    give_roles(found, roles)
    # Filling a gap makes fractions too, but in under half of the intervals.
    fractions = np.abs(trace.values - np.rint(trace.values)) > 0.01
    if any(trace.units) or (fractions.mean() > 0.5 and not reading.trace_counter):
        raise InputError(
            f"{table.path}: arrivals must be times in rising order, or whole counts without a "
            "unit of data; choose the counts with trace_columns"
        )
    if len(trace.names) > 1:
        found.notes.append(f"added up the series {some(trace.names)}; trace_columns chooses some")
    file_unit = None
    if trace.seconds:
        chosen = select(table, reading.trace_columns, reading.trace_counter)
        file_unit = read_clock(table, chosen.clock).seconds
    counts = trace.values.sum(axis=1)
    merged = math.ceil(len(counts) / _MOST_INTERVALS)
    counts = counts[: len(counts) // merged * merged].reshape(-1, merged).sum(axis=1)
    return _Arrivals(counts, (trace.seconds or 1) * merged, file_unit)


def _suggest_seasons(ring: Ring, interval: float, found: Inspection) -> None:
    """Add the ring's levels, the lines that spell it, and any doubts about them."""
    seasons = seasons_of(ring)
    stays = ring.shares * len(ring.fitted) / ring.laps
    found.facts["fit"] = f"{len(stays)} levels, which come round {ring.laps:,.0f} times"
    found.facts["levels"] = [
        {"rate": float(rate / interval), "mean stay": float(stay * interval)}
        for rate, stay in zip(ring.rates, stays, strict=True)
    ]
    found.lines["seasons"] = seasons.factors.round(3).tolist()
    found.lines["mean_season"] = float(f"{seasons.mean_length * interval:.3g}")
    if ring.laps < _FEW_LAPS:
        found.notes.append("the seasons come round only a few times, so the fit is rough")
    if stays.min() < _SHORT_STAY:
        found.notes.append("a level lasts only a few intervals, so it may be shorter and sharper")
    if not seasons.is_close:
        found.notes.append(
            f"{MOST_SEASONS} seasons of one mean length can't give each level its share of the "
            "time, so the lines keep the mean rate but distort the levels"
        )
