"""This module reads places in well-known text, such as `POINT (2.35 48.85)`."""

from dataclasses import replace

import numpy as np

from spectrum_arena.measurements.cells import WKT_POINT
from spectrum_arena.measurements.numbers import are_missing
from spectrum_arena.measurements.table import TEXT, Table

_SAMPLE = 200  # cells


def point_columns(table: Table) -> list[int]:
    """Return the columns that hold points."""
    return [
        column
        for column in table.used
        if any(map(WKT_POINT.fullmatch, table.cells[column][:_SAMPLE].tolist()))
    ]


def with_points_split(table: Table) -> Table:
    """Return the table with two more columns, which hold the coordinates of its points."""
    column, *others = point_columns(table)
    if others:
        raise table.error(0, others[0], "is in a second column of points; keep one")
    points = _read_points(table, column)
    names = _coordinate_names(table, column, points)
    mark = "," if table.decimal_mark == "comma" else "."
    coordinates = []
    for values in points.T:
        cells = np.array([f"{value:.10f}".replace(".", mark) for value in values], TEXT)
        cells[np.isnan(values)] = ""
        coordinates.append(cells)
    width = len(table.headers)
    used = [each for each in table.used if each != column]
    return replace(
        table,
        headers=[*table.headers, *names],
        cells=[*table.cells, *coordinates],
        used=[*used, width, width + 1],
    )


def _read_points(table: Table, column: int) -> np.ndarray:
    """Return each row's first two coordinates, which are NaN where its cell is empty."""
    cells = table.cells[column]
    points = np.full((len(cells), 2), np.nan)
    for row in np.flatnonzero(~are_missing(cells)).tolist():
        point = WKT_POINT.fullmatch(str(cells[row]))
        if point is None:
            raise table.error(row, column, "is not a point; keep only routers")
        points[row] = float(point["east"]), float(point["north"])
    return points


def _coordinate_names(table: Table, column: int, points: np.ndarray) -> tuple[str, str]:
    """Tell degrees from metres by the numbers, since a point doesn't name its unit."""
    placed = points[~np.isnan(points[:, 0])]
    within_the_globe = (np.abs(placed) <= (360, 90)).all(axis=1)
    if not within_the_globe.any():
        table.note(f"took the points of {table.label(column)} as x and y in metres")
        return "x", "y"
    if not within_the_globe.all() or not (placed % 1).any():
        cause = "may be in degrees or metres; give columns x and y, or latitude and longitude"
        raise table.error(0, column, cause)
    table.note(f"took the points of {table.label(column)} as longitude and then latitude")
    return "longitude", "latitude"
