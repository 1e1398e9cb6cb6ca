"""This module tells what a single cell looks like."""

import re

import numpy as np

from spectrum_arena.measurements.units import ANY_UNIT

FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "on", "busy", "occupied"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "off", "idle", "free"), False),
}
MISSING = ("", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none", "undefined")
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
ADDRESS = re.compile(
    r"(?!\d{1,3}(\.\d{3}){3}$)\d{1,3}(\.\d{1,3}){3}([:/]\d+)?"
    r"|([\da-f]{2}-){5}[\da-f]{2}|([\da-f]{0,4}:){4,7}[\da-f]{0,4}|[\da-f:]*::[\da-f:]*",
    re.IGNORECASE,
)
_DECIMAL = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d{1,2})?"
WKT_POINT = re.compile(
    rf"(?:srid=\d+;)?point ?z?m? ?\( *(?P<east>{_DECIMAL}) +(?P<north>{_DECIMAL})"
    rf"(?: +{_DECIMAL}){{0,2}} *\)",
    re.IGNORECASE,
)
_VALUE = re.compile(
    rf"(?=.*\d)([-+−.．,:/'’\d\s]|(?<=\d)(e|t|z|st|nd|rd|th|_(?=\d))|[ap]\.?m|utc|gmt|{MONTH})+"
    rf"|[-+]?[\d.,]+(e[-+]?\d+)? ?({ANY_UNIT})|-?inf"
)


def is_value(cell: str) -> bool:
    """Tell a number, a date, a time, a flag, a point or a missing value from a name."""
    cell = cell.strip().lower()
    if (len(cell) > 1 and cell in FLAGS) or cell in MISSING[1:] or WKT_POINT.fullmatch(cell):
        return True
    return len(cell) < 60 and bool(_VALUE.fullmatch(cell))


def filled(row: list[str]) -> int:
    """Count the cells of a row that aren't blank."""
    return sum(bool(cell.strip()) for cell in row)


def ticks_evenly(numbers: np.ndarray) -> bool:
    """Tell whether numbers run one way in equal steps, but for a few gaps or repeats."""
    if len(numbers) < 3 or not np.isfinite(numbers).all() or np.abs(numbers).max() > 1e100:
        return False
    gaps = np.diff(numbers)
    step = np.median(gaps)
    run_one_way = (gaps * step >= 0).all()
    share_even = np.mean(np.abs(gaps - step) < abs(step) / 10)
    return bool(run_one_way and share_even > 0.7)
