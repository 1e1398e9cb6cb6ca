"""This module reads dates and times in their common spellings, as seconds."""

import re
import warnings
from datetime import datetime
from functools import lru_cache

import numpy as np
from dateutil import parser

from spectrum_arena.measurements.cells import MONTH
from spectrum_arena.measurements.table import TEXT, Table

CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)?"
    r" *(z|utc|gmt)? *(?:([-+]\d\d):?(\d\d)?)?$"
)
_DAY_AND_CLOCK = re.compile(r"(.*?)(?:(?:[ ,]+|(?<=\d)t|^)(\d{1,2}:.*))?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_NO_YEAR = re.compile(rf"([a-z]{{3}},? +)?({MONTH} +\d\d?|\d\d?[- ]{MONTH})")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\.?")  # in either order
_LEAP_DAY = re.compile(r"feb.*29|29.*feb|^29\D0?2\b|^0?2\D29")
_LATEST_ROW = 300  # seconds; a flow is logged when it ends, so its start may be out of order
_EPOCH = datetime(1970, 1, 1)
# As loggers and file names have it: 2025.05.06_10.00.01, or 20250506100001.
_STAMP = re.compile(
    r"((?:19|20)\d\d)([-./_]?)(0\d|1[0-2])\2([0-3]\d)[-_ T]?"
    r"([0-2]\d)([-._:]?)([0-5]\d)\6([0-5]\d)(\.\d+)?"
)
_DATED = re.compile(
    r"\d:\d\d|\d[-/]\d+[-/]\d|^\d{1,2}\.\d{1,2}\.(\d\d|\d{4})$|^\d{4}\.\d\d\.\d\d$"
    r"|[a-z]{3}.*\d{4}|\d-[a-z]{3}-\d",
    re.IGNORECASE,
)


def is_dated(cell: str) -> bool:
    """Tell whether a cell looks like a date or a time of day."""
    return bool(_DATED.search(cell) or _STAMP.fullmatch(cell))


def read_dates(table: Table, column: int, cells: np.ndarray) -> np.ndarray:
    """Return the `cells` as seconds from some moment. Errors name the `column`."""
    if (seconds := _iso_seconds(cells)) is not None:
        return seconds
    if _STAMP.fullmatch(str(cells[0])):
        cells = np.array([_respell_stamp(cell) for cell in cells.tolist()], TEXT)
        if (seconds := _iso_seconds(cells)) is not None:
            return seconds

    return _spelled_seconds(table, column, cells)


def _respell_stamp(cell: str) -> str:
    """Return a logger's stamp in ISO 8601, and any other cell as it is."""
    if stamp := _STAMP.fullmatch(cell):
        return stamp.expand(r"\1-\3-\4 \5:\7:\8\9")
    return cell


def _iso_seconds(cells: np.ndarray) -> np.ndarray | None:
    """Read ISO 8601 without offsets quickly, or return None for any other spelling."""
    if not ((np.strings.find(cells, "-") == 4) & (np.strings.str_len(cells) >= 10)).all():
        return None
    try:
        with warnings.catch_warnings(action="error"):
            stamps = np.strings.rstrip(cells, "Z").astype("datetime64[us]")
    except (ValueError, Warning):
        return None
    return (stamps - stamps.min()) / np.timedelta64(1, "s")


def _spelled_seconds(table: Table, column: int, cells: np.ndarray) -> np.ndarray:
    """Read any other spelling. Each distinct day is parsed only once."""
    seconds = np.zeros(len(cells))
    day_of_row = np.zeros(len(cells), int)
    days: dict[str, int] = {}
    zoned = np.zeros(len(cells), bool)
    for row, cell in enumerate(np.strings.lower(cells).tolist()):
        parts = _DAY_AND_CLOCK.fullmatch(cell)
        clock = _clock_seconds(parts[2] or "0:00") if parts else None
        if parts is None or clock is None:
            raise table.error(row, column, "is not a date or time that we can read")
        seconds[row], zoned[row] = clock
        day_of_row[row] = days.setdefault(parts[1], len(days))
    table.require(zoned == zoned[0], column, "differs from the first row in giving a time zone")
    if list(days) == [""]:
        in_order = _are_nearly_in_order(seconds) & (cells != "")
        table.require(in_order, column, "goes back in time; add dates")
        return seconds
    first_rows = np.unique(day_of_row, return_index=True)[1].tolist()
    spelled = list(days)
    yearless = all(_NO_YEAR.fullmatch(day) or _DAY_AND_MONTH.fullmatch(day) for day in spelled)
    has_leap_day = any(map(_LEAP_DAY.search, spelled))
    if yearless:
        spelled = [_with_year(day, 2000 if has_leap_day else 2001) for day in spelled]
    day_first = _is_day_first(table, column, dict(zip(spelled, first_rows, strict=True)))
    midnights = []
    for day, row in zip(spelled, first_rows, strict=True):
        midnight = _midnight(day, day_first)
        if midnight is None:
            raise table.error(row, column, "is not a date or time that we can read")
        midnights.append(midnight)
    seconds += (np.array(midnights) - min(midnights))[day_of_row]
    if yearless:  # January follows December
        return np.unwrap(seconds, period=(366 if has_leap_day else 365) * 86_400)
    return seconds


def _are_nearly_in_order(seconds: np.ndarray) -> np.ndarray:
    """Tell rows that come a little late from those after midnight, or after a restart."""
    lateness = np.maximum.accumulate(seconds) - seconds
    return lateness <= min(_LATEST_ROW, np.ptp(seconds) / 4)


def _with_year(day: str, year: int) -> str:
    if numbers := _DAY_AND_MONTH.fullmatch(day):
        return numbers[2].join([numbers[1], numbers[3], str(year)])
    return f"{day} {year}"


@lru_cache(maxsize=1 << 17)
def _clock_seconds(text: str) -> tuple[float, bool] | None:
    """Return the seconds after midnight and whether a time zone was given, or None."""
    clock = CLOCK.fullmatch(text)
    if clock is None:
        return None
    hour, minute, second, half_of_day, zone, offset_hours, offset_minutes = clock.groups("")
    hours = int(hour)
    minutes = int(minute)
    seconds = float(second.replace(",", ".") or 0)
    if hours > (12 if half_of_day else 24) or minutes > 59 or seconds >= 61:
        return None
    if half_of_day:
        hours %= 12
    if half_of_day == "p":
        hours += 12
    offset = abs(int(offset_hours or 0)) * 60 + int(offset_minutes or 0)
    if offset_hours.startswith("-"):
        offset = -offset
    return (hours * 60 + minutes - offset) * 60 + seconds, bool(zone or offset_hours)


def _is_day_first(table: Table, column: int, days: dict[str, int]) -> bool:
    """Tell whether days come before months, going by the order that the dates allow.

    `days` gives the first row of each. A date with points has its day first.
    """
    parts = {row: match for day, row in days.items() if (match := _YEAR_LAST.fullmatch(day))}
    short = [match for match in parts.values() if len(match[4]) == 2]
    if len({match[4] for match in short}) > len({match[1] for match in short}):
        raise table.error(min(parts), column, "may have its year first; write years in full")
    if table.date_order is not None or not parts:
        return table.date_order == "day-first"
    if any(int(match[1]) > 12 or match[2] == "." for match in parts.values()):
        return True
    if len(days) > 1 and all(int(match[3]) <= 12 for match in parts.values()):
        cause = "may have its day or its month first; set date_order to day-first or month-first"
        raise table.error(min(parts), column, cause)
    return False


def _midnight(day: str, day_first: bool) -> float | None:
    """Return the start of a day in seconds since 1970, or None if it is no whole date."""
    try:
        if match := _YEAR_LAST.fullmatch(day):
            day_of_month = int(match[1])
            month = int(match[3])
            if not day_first:
                day_of_month, month = month, day_of_month
            year = int(match[4])
            if year < 100:
                year += 2000 if year < 70 else 1900
            date = datetime(year, month, day_of_month)
        else:
            # Two defaults, so that a date that leaves a part out shows itself.
            date = parser.parse(day, default=datetime(2004, 4, 4))
            again = parser.parse(day, default=datetime(2008, 8, 8))
            if date != again or date.tzinfo:
                return None
    except (ValueError, OverflowError):
        return None
    return (date - _EPOCH).total_seconds()
