"""Dates and times in their common spellings, as seconds."""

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
    return bool(_DATED.search(cell) or _STAMP.fullmatch(cell))


def read_dates(table: Table, column: int, cells: np.ndarray) -> np.ndarray:
    """Seconds from some moment. Errors name the `column`."""
    if (seconds := _iso_seconds(cells)) is not None:
        return seconds
    if _STAMP.fullmatch(str(cells[0])):
        stamps = ((_STAMP.fullmatch(cell), cell) for cell in cells.tolist())
        spelling = r"\1-\3-\4 \5:\7:\8\9"
        cells = np.array(
            [stamp.expand(spelling) if stamp else cell for stamp, cell in stamps], TEXT
        )
        seconds = _iso_seconds(cells)
    return _spelled_seconds(table, column, cells) if seconds is None else seconds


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


def _spelled_seconds(table: Table, column: int, cells: np.ndarray) -> np.ndarray:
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
    """Seconds after midnight, and whether a time zone was given."""
    clock = CLOCK.fullmatch(text)
    if clock is None:
        return None
    hours = int(clock[1])
    minutes = int(clock[2])
    seconds = float((clock[3] or "0").replace(",", "."))
    if hours > (12 if clock[4] else 24) or minutes > 59 or seconds >= 61:
        return None
    if clock[4]:
        hours = hours % 12 + (12 if clock[4] == "p" else 0)
    offset = abs(int(clock[6] or 0)) * 60 + int(clock[7] or 0)
    if (clock[6] or "").startswith("-"):
        offset = -offset
    return (hours * 60 + minutes - offset) * 60 + seconds, bool(clock[5] or clock[6])


def _is_day_first(table: Table, column: int, days: dict[str, int]) -> bool:
    """Whichever order the file's own dates allow. A date with points has its day first."""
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
    try:
        if match := _YEAR_LAST.fullmatch(day):
            one, other, year = int(match[1]), int(match[3]), int(match[4])
            if year < 100:
                year += 2000 if year < 70 else 1900
            date = datetime(year, other, one) if day_first else datetime(year, one, other)
        else:
            # Two defaults, so that a date that leaves a part out shows itself.
            date, again = (parser.parse(day, default=datetime(2000 + n, n, n)) for n in (4, 8))
            if date != again or date.tzinfo:
                return None
    except (ValueError, OverflowError):
        return None
    return (date - _EPOCH).total_seconds()
