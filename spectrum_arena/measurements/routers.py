"""A user's list of routers: x and y in metres or latitude and longitude, with bands and radios."""

import re
from typing import Any

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena.measurements.numbers import DecimalMark, read_numbers
from spectrum_arena.measurements.table import Table

_MEANINGS = {
    "x": "x( m| metres| meters)?|easting",
    "y": "y( m| metres| meters)?|northing",
    "latitude": "lat(itude)?( deg| degrees)?",
    "longitude": "(lon|lng|long|longitude)( deg| degrees)?",
    "bands": "bands?",
    "radios": "radios?",
}
_LABELS = ("name", "id", "router", "label", "site")
_EARTH_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84


def read_routers(
    table: Table, decimal_mark: DecimalMark | None, bands: int, most_routers: int, most_radios: int
) -> tuple[dict[str, Any], ...]:
    """Each router's settings, numbered in the order of the rows."""
    if not 2 <= len(table.lines) <= most_routers:
        raise TooLargeError(
            f"{table.path}: needs 2 to {most_routers} routers, not {len(table.lines):,}"
        )
    column_of = _meanings(table)
    routers: list[dict[str, Any]] = [
        {"x": x, "y": y} for x, y in _positions(table, column_of, decimal_mark).tolist()
    ]
    for row, router in enumerate(routers):
        if "bands" in column_of and table.cells[column_of["bands"]][row]:
            router["bands"] = _bands(table, row, column_of["bands"], bands)
        if "radios" in column_of and (cell := table.cells[column_of["radios"]][row]):
            whole = re.fullmatch(r"(\d{1,2})([.,]0*)?", cell)
            if not whole or int(whole[1]) > most_radios:
                raise table.error(
                    row, column_of["radios"], f"is not a whole number up to {most_radios}"
                )
            router["radios"] = int(whole[1])
    return tuple(routers)


def _meanings(table: Table) -> dict[str, int]:
    column_of: dict[str, int] = {}
    for column in table.used:
        name = table.names[column]
        meaning = next((key for key, names in _MEANINGS.items() if re.fullmatch(names, name)), None)
        if meaning in column_of:
            raise table.error(0, column, f"is in a second column of {meaning}; keep one")
        if meaning:
            column_of[meaning] = column
        elif name in _LABELS:
            labels = table.cells[column].tolist()
            numbers = [int(label) for label in labels if label.isdecimal()]
            if len(numbers) == len(labels) and numbers != list(range(len(labels))):
                table.note(f"routers are numbered from 0 by row, not by column {column + 1}")
        else:
            table.note(
                f"left out column {column + 1} ({table.headers[column]}), which we don't use"
            )
    return column_of


def _positions(
    table: Table, column_of: dict[str, int], decimal_mark: DecimalMark | None
) -> np.ndarray:
    pairs = [
        pair for pair in (("x", "y"), ("latitude", "longitude")) if set(pair) <= set(column_of)
    ]
    if len(pairs) != 1:
        raise InputError(
            f"{table.path}: needs either columns x and y, or latitude and longitude; it has "
            f"{', '.join(filter(None, table.headers)) or 'no header'}"
        )
    columns = [column_of[name] for name in pairs[0]]
    if pairs[0] == ("x", "y"):
        for column in columns:
            if table.has_other_unit(column, "m|met(re|er)s?"):
                raise table.error(0, column, "is not in metres; convert it")
        metres = read_numbers(table, columns, decimal_mark)
        if 0 < np.ptp(metres, axis=0).max() < 5:
            table.note("x and y span under 5 m; if they are degrees, name them longitude, latitude")
        return metres
    # Degrees never reach a thousand, so whichever mark appears is the decimal one.
    comma = any("," in cell for column in columns for cell in table.cells[column].tolist())
    degrees = read_numbers(table, columns, decimal_mark or ("comma" if comma else "point"))
    for column, values, most in zip(columns, degrees.T, (90, 360), strict=True):
        table.require(np.abs(values) <= most, column, f"is not between −{most} and {most} degrees")
    return _east_and_north(*np.radians(degrees).T)


def _east_and_north(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Metres on the plane that touches the Earth at the first router."""
    sine = np.sin(latitude)
    cosine = np.cos(latitude)
    turn = longitude - longitude[0]
    radius = _EARTH_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    outward = radius * cosine * np.cos(turn)
    up = radius * (1 - _ECCENTRICITY_SQUARED) * sine
    north = cosine[0] * (up - up[0]) - sine[0] * (outward - outward[0])
    return np.column_stack([radius * cosine * np.sin(turn), north])


def _bands(table: Table, row: int, column: int, bands: int) -> list[int]:
    found: list[int] = []
    for word in re.split(r"[\s,;|]+", table.cells[column][row].strip("[]{}() ")):
        span = re.fullmatch(r"(\d+)(?:-(\d+))?", word)
        if not span or not int(span[1]) <= int(span[2] or span[1]) < bands:
            raise table.error(
                row, column, f"is not a list of bands from 0 to {bands - 1}, such as '0 2'"
            )
        found += range(int(span[1]), int(span[2] or span[1]) + 1)
    return found
