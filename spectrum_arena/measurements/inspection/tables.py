"""Inspections of the files that are tables."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.measurements import routers as lists
from spectrum_arena.measurements.counters import looks_like_a_counter
from spectrum_arena.measurements.inspection import plots
from spectrum_arena.measurements.inspection.findings import Inspection, Reading, duration
from spectrum_arena.measurements.inspection.periods import describe_periods
from spectrum_arena.measurements.occupancy import Occupancy
from spectrum_arena.measurements.occupancy_logs import read_log
from spectrum_arena.measurements.table import Table, read_table
from spectrum_arena.measurements.traffic import Traffic, TrafficOptions, read_traffic
from spectrum_arena.measurements.units import data_unit_in

_SHOWN = 40  # columns or series


def _listed(path: Path, reading: Reading, found: Inspection) -> Table:
    table = read_table(path, [], reading.decimal_mark, reading.date_order)
    found.facts["rows"] = len(table.lines)
    found.facts["columns"] = [
        {
            "column": column + 1,
            "name": table.headers[column],
            "first": f"{table.cells[column][0]:.30}",
            "last": f"{table.cells[column][-1]:.30}",
        }
        for column in table.used[:_SHOWN]
    ]
    return table


def _give_roles(found: Inspection, roles: Mapping[int, str]) -> None:
    for row in found.facts["columns"]:
        row["read as"] = roles.get(row["column"] - 1, "")


def traffic(path: Path, reading: Reading, found: Inspection) -> None:
    table = _listed(path, reading, found)
    trace = read_traffic(path, found.notes, reading.as_options(TrafficOptions))
    units = {column: data_unit_in(table.headers[column]) for column in trace.columns}
    roles = {each: f"traffic in {unit.name}" if unit else "traffic" for each, unit in units.items()}
    _give_roles(found, dict.fromkeys(trace.clock, "time") | roles)
    found.facts["span"] = f"{len(trace.values):,} rounds"
    if trace.seconds:
        whole = duration(trace.seconds * len(trace.values))
        found.facts["span"] += f" of {duration(trace.seconds)}, or {whole}"
    found.facts["series"] = [
        {
            "series": name,
            "unit": unit or "not given",
            "least": values.min(),
            "mean": values.mean(),
            "most": values.max(),
        }
        for name, unit, values in zip(
            trace.names[:_SHOWN], trace.units, trace.values.T, strict=False
        )
    ]
    # Series with a unit of data come before the likes of a latitude.
    live = np.flatnonzero(trace.values.any(axis=0)).tolist()
    place = next((each for each in live if data_unit_in(trace.names[each])), live[0])
    if len(trace.names) > 1 and reading.trace_columns is None:
        found.lines["trace_columns"] = [_word_for(table, trace, place)]
        found.facts["choice"] = "trace_columns below is a first choice; name any others too"
    unit = data_unit_in(trace.units[place] or "")
    may_count = not (reading.trace_counter or (unit and unit.is_rate))
    if may_count and looks_like_a_counter(trace.values[:, place]):
        found.lines["trace_counter"] = True
    found.figure = plots.traffic(trace, path.name)


def _word_for(table: Table, trace: Traffic, place: int) -> int | str:
    """A series' name, unless `trace_columns` would take that for another, or for none."""
    name = trace.names[place]
    if len(trace.columns) == 1:  # a long table, whose series share a column
        return trace.columns[0] + 1 if name.isdecimal() or name in table.headers else name
    return name if table.headers.count(name) == 1 else trace.columns[place] + 1


def occupancy(path: Path, reading: Reading, found: Inspection) -> None:
    table = _listed(path, reading, found)
    found.notes = table.notes
    log = read_log(table, reading.trace_columns, reading.ignore_clock)
    clock = dict.fromkeys(log.chosen.clock, f"time in {log.clock.unit}")
    _give_roles(found, clock | dict.fromkeys(log.chosen.columns, "busy or idle"))
    if (seconds := log.clock.seconds) != 1:
        table.note(f"converted the times from {log.clock.unit} to seconds")
    states = Occupancy(log.occupancy.edges * seconds, log.occupancy.busy)
    found.facts["span"] = duration(states.edges[-1])
    found.facts["span"] += f", sampled every {duration(log.gap * seconds)}" if log.gap else ""
    found.figure = plots.occupancy(states, log.names, path.name)
    describe_periods(states, log.names, log.gap and log.gap * seconds, found)


def routers(path: Path, reading: Reading, found: Inspection) -> None:
    table = _listed(path, reading, found)
    column_of = lists.meanings(table)
    place = lists.place_columns(table, column_of)
    unit = "in degrees" if place.in_degrees else "in metres"
    roles = {each: f"{name} {unit}" for name, each in column_of.items() if each in place.columns}
    roles |= {column_of[key]: key for key in ("bands", "radios") if key in column_of}
    _give_roles(found, roles)
    options = reading.as_options(lists.RouterOptions)
    if options.routers_near is None and len(table.lines) > options.most_routers:
        options = options._replace(routers_near=_middle(table, place))
        found.lines["routers_near"] = list(options.routers_near)
        found.facts["choice"] = "the list is past the limit, so the lines below take its middle"
    listed = lists.read_routers(path, found.notes, options)
    positions = np.array([(router["x"], router["y"]) for router in listed])
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    reach = max(lists.joining_range(distances), 1.0)
    found.facts["span"] = "{} routers over {:,.0f} m by {:,.0f} m".format(
        len(listed), *np.ptp(positions, axis=0)
    )
    found.facts["range"] = f"a tx_range of {reach:.0f} m or more joins all that share bands"
    found.lines |= {"tx_range": int(reach), "interference_range": int(np.ceil(1.5 * reach))}
    if bands := [band for router in listed for band in router.get("bands", ())]:
        found.lines["bands"] = max(bands) + 1
    found.figure = plots.routers(
        positions, distances <= reach, f"{path.name}, linked within {reach:.0f} m"
    )


def _middle(table: Table, place: lists.Place) -> tuple[float, float]:
    table.keep((table.cells[place.columns[0]] != "") & (table.cells[place.columns[1]] != ""))
    if not len(table.lines):
        raise InputError(f"{table.path}: no router has a place")
    one, other = np.median(lists.read_coordinates(table, place), axis=0)
    return round(float(one), 5), round(float(other), 5)
