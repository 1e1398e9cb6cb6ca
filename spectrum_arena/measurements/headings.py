"""This module finds where a table's data starts, and what stands above it."""

import re
from pathlib import Path

from spectrum_arena._support.errors import InputError
from spectrum_arena.measurements.cells import filled, is_value
from spectrum_arena.measurements.splitting import SPACES, Line


def find_heading(
    sample: list[Line], delimiter: str, path: Path
) -> tuple[int, list[str], list[int]]:
    """Return the index of the first row of data, the headers, and the lines of any titles."""
    start = _first_data_row(sample, path)
    while start > 1 and _is_sparse_data(sample[start - 1][1], sample[start][1]):
        start -= 1
    if _is_bad_first_row(sample, start, delimiter):
        start -= 1
    if start == 0:
        return 0, [""] * len(sample[0][1]), []
    headers = [cell.strip().lstrip("#").strip() for cell in sample[start - 1][1]]
    if delimiter == SPACES:
        headers = _with_date_joined(headers, sample[start][1])
        width = len(sample[start][1])
        if len(headers) != width:  # so its words can't be matched to the columns
            return start, [""] * width, [line for line, _ in sample[:start]]
    return start, headers, [line for line, _ in sample[: start - 1]]


def _with_date_joined(headers: list[str], row: list[str]) -> list[str]:
    """Join a header such as `Date Time`, whose two words stand over one cell."""
    lower = [header.lower() for header in headers]
    if len(headers) == len(row) + 1 and "date" in lower[:-1]:
        place = lower.index("date")
        return [*headers[:place], " ".join(headers[place : place + 2]), *headers[place + 2 :]]
    return headers


def _first_data_row(sample: list[Line], path: Path) -> int:
    """Return the index of the first row with values where most later rows have them.

    It may hold a word in a few of those columns, but not in the first, where a header has one.
    """
    valued = _columns_of_values(sample)
    for index, (_, row) in enumerate(sample):
        if valued and _is_data(row, valued, is_first=index == 0):
            return index
    where = ""
    if sample:
        last_line, last_row = sample[-1]
        where = f", line {last_line}: {' '.join(last_row)!r:.40}"
    raise InputError(
        f"{path}{where}: found no rows of numbers or dates; separate columns with commas, "
        "semicolons, tabs or spaces"
    )


def _columns_of_values(sample: list[Line]) -> list[int]:
    """Return the columns in which most rows of the sample's second half hold a value."""
    body = [row for _, row in sample[len(sample) // 2 :]]
    width = max(map(len, body), default=0)
    columns = []
    for column in range(width):
        count = sum(column < len(row) and is_value(row[column]) for row in body)
        if 2 * count > len(body):
            columns.append(column)
    return columns


def _is_data(row: list[str], valued: list[int], is_first: bool) -> bool:
    """Tell whether a row holds values in enough of the `valued` columns."""
    cells = [row[column] for column in valued if column < len(row) and row[column].strip()]
    if 2 * len(cells) < len(valued) or (is_first and 2 * len(cells) == len(valued)):
        return False
    values = sum(map(is_value, cells))
    starts_with_value = valued[0] < len(row) and is_value(row[valued[0]])
    return values == len(cells) or (starts_with_value and 2 * values > len(cells))


def _is_sparse_data(row: list[str], below: list[str]) -> bool:
    """Tell whether a row is data from before most series start, with little but its time."""
    alike = all(
        is_value(cell) or (under.strip() and not is_value(under))
        for cell, under in zip(row, below, strict=False)
        if cell.strip()
    )
    return filled(row) < len(below) and is_value(row[0]) and alike


def _is_bad_first_row(sample: list[Line], start: int, delimiter: str) -> bool:
    """Tell whether the row above the data is faulty data, with the header just above it."""
    if start < 2:
        return False
    (earlier, upper), (line, lower) = sample[start - 2 : start]
    first_line = line - "".join(lower).count("\n")  # a quoted cell may span lines
    if earlier != first_line - 1 or upper[0].startswith("#") or filled(upper) < filled(lower):
        return False
    if lower[0].lower() in ("time", "epoch") and upper[0].lower() in ("system", "epoch"):
        return False  # dstat names groups of columns above its header
    if delimiter == SPACES:  # any title has several cells here
        return any(map(is_value, lower))
    return filled(upper) > 1 or bool(re.search(r"^#|\s\d|\d\s", lower[0].strip()))
