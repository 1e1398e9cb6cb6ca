"""The time column: plain numbers, or dates and times in their common spellings."""

import re
import warnings
from datetime import datetime
from functools import lru_cache
from typing import Literal

import numpy as np
from dateutil import parser

from spectrum_arena.measurements.numbers import DecimalMark, read_numbers
from spectrum_arena.measurements.table import Table

DateOrder = Literal["day-first", "month-first"]
_NAME = re.compile(
    r"(unix ?|epoch ?)?(time ?stamp|date ?time|date|time|t|ts|epoch|seconds?|secs?|elapsed)"
    r"( (s|ms|sec|seconds|utc))?"
)
_DATED = re.compile(
    r"\d:\d\d|\d[-/]\d+[-/]\d|^\d{1,2}\.\d{1,2}\.(\d\d|\d{4})$|[a-z]{3}.*\d{4}|\d-[a-z]{3}-\d",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)?"
    r" *(z|utc|gmt)? *(?:([-+]\d\d):?(\d\d)?)?$"
)
_DAY_AND_CLOCK = re.compile(r"(.*?)(?:(?:[ ,]+|(?<=\d)t|^)(\d{1,2}:.*))?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_EPOCH = datetime(1970, 1, 1)


def time_columns(table: Table) -> list[int]:
    """None, one, or a date column and a time column."""
    found = [
        column
        for column in table.used
        if _NAME.fullmatch(table.names[column]) or _DATED.search(str(table.cells[column][0]))
    ]
    clocks = [column for column in found if _CLOCK.fullmatch(str(table.cells[column][0]).lower())]
    if (
        len(found) == 2
        and len(clocks) == 1
        and ":" not in str(table.cells[sum(found) - clocks[0]][0])
    ):
        return [sum(found) - clocks[0], clocks[0]]
    if len(found) > 1:
        raise table.error(0, found[1], f"is a second time, beside column {found[0] + 1}; keep one")
    return found


def read_times(
    table: Table, columns: list[int], decimal_mark: DecimalMark | None, date_order: DateOrder | None
) -> np.ndarray:
    """Each row's time after the earliest: in seconds for dates, and as written for numbers.

    Callers sort by it.
    """
    column, cells = columns[0], table.cells[columns[0]]
    if len(columns) == 2:
        cells = cells + " " + table.cells[columns[1]]
    if _DATED.search(str(cells[0])):
        times = _iso_seconds(cells)
        times = _spelled_seconds(table, column, cells, date_order) if times is None else times
    elif re.fullmatch(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d{4}|\d{6})?", str(cells[0])):
        raise table.error(0, column, "may be a date or a number; write dates as 2024-03-31 12:00")
    else:
        times = read_numbers(table, columns, decimal_mark)[:, 0]
    if (backwards := np.diff(times) < 0).any():
        line = table.lines[backwards.argmax() + 1]
        table.note(f"sorted the rows by time; line {line} is the first out of order")
    return times - times.min()


def _iso_seconds(cells: np.ndarray) -> np.ndarray | None:
    """The quick path, for ISO 8601 without offsets."""
    if not ((np.strings.find(cells, "-") == 4) & (np.strings.str_len(cells) >= 10)).all():
        return None
    try:
        with warnings.catch_warnings(action="error"):
            stamps = np.strings.rstrip(cells, "Z").astype("datetime64[us]")
    except (ValueError, Warning):
        return None
    return (stamps - stamps.min()) / np.timedelta64(1, "s")


def _spelled_seconds(
    table: Table, column: int, cells: np.ndarray, order: DateOrder | None
) -> np.ndarray:
    seconds, day_of_row = np.zeros(len(cells)), np.zeros(len(cells), int)
    days: dict[str, int] = {}
    zoned = np.zeros(len(cells), bool)
    for row, cell in enumerate(np.strings.lower(cells).tolist()):
        parts = _DAY_AND_CLOCK.fullmatch(cell)
        clock = parts and _clock_seconds(parts[2] or "0:00")
        if not (parts and clock):
            raise table.error(row, column, "is not a date or time that we can read")
        seconds[row], zoned[row] = clock
        day_of_row[row] = days.setdefault(parts[1], len(days))
    table.require(zoned == zoned[0], column, "differs from the first row in giving a time zone")
    if list(days) == [""]:
        table.require(
            np.append(True, np.diff(seconds) >= 0) & (cells != ""),
            column,
            "goes back in time; add dates",
        )
        return seconds
    rows = np.unique(day_of_row, return_index=True)[1].tolist()
    day_first = _is_day_first(table, column, dict(zip(days, rows, strict=True)), order)
    midnights = []
    for day, row in zip(days, rows, strict=True):
        midnight = _midnight(day, day_first)
        if midnight is None:
            raise table.error(row, column, "is not a date or time that we can read")
        midnights.append(midnight)
    return (np.array(midnights) - min(midnights))[day_of_row] + seconds


@lru_cache(maxsize=1 << 17)
def _clock_seconds(text: str) -> tuple[float, bool] | None:
    """Seconds after midnight, and whether a time zone was given."""
    clock = _CLOCK.fullmatch(text)
    if clock is None:
        return None
    hours = int(clock[1])
    minutes = int(clock[2])
    seconds = float((clock[3] or "0").replace(",", "."))
    if hours > (12 if clock[4] else 24) or minutes > 59 or seconds >= 61:
        return None
    hours = hours % 12 + 12 * (clock[4] == "p") if clock[4] else hours
    offset = (
        (abs(int(clock[6])) * 60 + int(clock[7] or 0)) * int(f"{clock[6][0]}1") if clock[6] else 0
    )
    return (hours * 60 + minutes - offset) * 60 + seconds, bool(clock[5] or clock[6])


def _is_day_first(table: Table, column: int, days: dict[str, int], order: DateOrder | None) -> bool:
    """Whichever order the file's own dates allow. A date with points has its day first."""
    parts = {row: match for day, row in days.items() if (match := _YEAR_LAST.fullmatch(day))}
    short = [match for match in parts.values() if len(match[4]) == 2]
    if len({match[4] for match in short}) > len({match[1] for match in short}):
        raise table.error(min(parts), column, "may have its year first; write years in full")
    if order is not None or not parts:
        return order == "day-first"
    if any(int(match[1]) > 12 or match[2] == "." for match in parts.values()):
        return True
    if len(days) > 1 and all(int(match[3]) <= 12 for match in parts.values()):
        cause = "may have its day or its month first; set date_order to day-first or month-first"
        raise table.error(min(parts), column, cause)
    return False


def _midnight(day: str, day_first: bool) -> float | None:
    try:
        if match := _YEAR_LAST.fullmatch(day):
            one, other, year = int(match[1]), int(match[3]), int(match[4])
            year += 0 if year > 99 else 2000 if year < 70 else 1900
            date = datetime(year, other, one) if day_first else datetime(year, one, other)
        else:
            # Two defaults, so that a date that leaves a part out shows itself.
            date, again = (parser.parse(day, default=datetime(2000 + n, n, n)) for n in (4, 8))
            if date != again:
                return None
    except (ValueError, OverflowError):
        return None
    return (date - _EPOCH).total_seconds()
