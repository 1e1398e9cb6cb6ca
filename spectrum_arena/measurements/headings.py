"""Where a table's data starts, and what stands above it."""

import re
from pathlib import Path

from spectrum_arena._support.errors import InputError
from spectrum_arena.measurements.cells import filled, is_value
from spectrum_arena.measurements.splitting import SPACES, Line


def find_heading(
    sample: list[Line], delimiter: str, path: Path
) -> tuple[int, list[str], list[int]]:
    """The place of the first row of data, the headers, and the lines of titles above those."""
    start = _first_data_row(sample, path)
    while start > 1 and _is_sparse_data(sample[start - 1][1], sample[start][1]):
        start -= 1
    if _is_bad_first_row(sample, start, delimiter):
        start -= 1
    if start == 0:
        return 0, [""] * len(sample[0][1]), []
    headers = [cell.strip().lstrip("#").strip() for cell in sample[start - 1][1]]
    if delimiter == SPACES:
        headers, width = _with_date_joined(headers, sample[start][1]), len(sample[start][1])
        if len(headers) != width:  # so its words can't be matched to the columns
            return start, [""] * width, [line for line, _ in sample[:start]]
    return start, headers, [line for line, _ in sample[: start - 1]]


def _with_date_joined(headers: list[str], row: list[str]) -> list[str]:
    lower = [header.lower() for header in headers]
    if len(headers) == len(row) + 1 and "date" in lower[:-1]:
        place = lower.index("date")
        return [*headers[:place], " ".join(headers[place : place + 2]), *headers[place + 2 :]]
    return headers


def _first_data_row(sample: list[Line], path: Path) -> int:
    """The first row with values where most later rows have them.

    It may hold a word in a few of those columns, but not in the first, where a header has one.
    """
    body = [row for _, row in sample[len(sample) // 2 :]]
    valued = [
        column
        for column in range(max(map(len, body), default=0))
        if 2 * sum(column < len(row) and is_value(row[column]) for row in body) > len(body)
    ]
    for index, (_, row) in enumerate(sample if valued else ()):
        found = [is_value(row[each]) for each in valued if each < len(row) and row[each].strip()]
        if 2 * len(found) < len(valued) or (index == 0 and 2 * len(found) == len(valued)):
            continue
        led = valued[0] < len(row) and is_value(row[valued[0]])
        if all(found) or (led and 2 * sum(found) > len(found)):
            return index
    where = f", line {sample[-1][0]}: {' '.join(sample[-1][1])!r:.40}" if sample else ""
    raise InputError(
        f"{path}{where}: found no rows of numbers or dates; separate columns with commas, "
        "semicolons, tabs or spaces"
    )


def _is_sparse_data(row: list[str], below: list[str]) -> bool:
    """Before most of its series start, a table's rows hold little but their time."""
    alike = all(
        is_value(cell) or (under.strip() and not is_value(under))
        for cell, under in zip(row, below, strict=False)
        if cell.strip()
    )
    return filled(row) < len(below) and is_value(row[0]) and alike


def _is_bad_first_row(sample: list[Line], start: int, delimiter: str) -> bool:
    """Whether the row above the data is faulty data, because the header lies just above that."""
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
