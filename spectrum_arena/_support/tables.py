"""Rows of results as text cells and as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from spectrum_arena._support.estimates import Estimate

Rows = Sequence[Mapping[str, Any]]


def columns(rows: Rows) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def cell(value: Any, digits: int = 6) -> str:
    """A value for a person to read. An estimate shows half the width of its interval."""
    if isinstance(value, Estimate):
        reach = (value.high - value.low) / 2
        if not math.isfinite(reach) or reach <= 1e-9 * abs(value.mean):
            return cell(value.mean, 4)
        places = min(max(1 - math.floor(math.log10(reach)), 0), 6)
        if not round(reach, places):
            return cell(round(value.mean, places), 4)
        return f"{round(value.mean, places) + 0.0:.{places}f} ± {reach:.{places}f}"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "undefined"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{round(value, 10) + 0.0:.{digits}g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {cell(item, digits)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(cell(item, digits) for item in value) or "none"
    return str(value)


def to_csv(rows: Rows) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if risky else value

    stream, keys = io.StringIO(), columns(rows)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(inert, keys))
    writer.writerows([inert(row.get(key)) for key in keys] for row in rows)
    return stream.getvalue()
