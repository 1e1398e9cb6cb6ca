"""Rows of results as text cells, as CSV and as LaTeX."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

from spectrum_arena._support.estimates import Estimate

Row = dict[str, Any]
Rows = Sequence[Mapping[str, Any]]


_LATEX_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    **{letter: f"{{{letter}}}" for letter in "[*"},  # a row's end would take them as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def columns(rows: Rows) -> list[str]:
    """Return the keys of all rows, in the order in which they first appear."""
    return list(dict.fromkeys(key for row in rows for key in row))


def cell(value: Any, digits: int = 6) -> str:
    """Return a value for a person to read. An estimate shows half the width of its interval."""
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


def inert(value: Any) -> Any:
    """Return a cell for CSV, with an apostrophe before text that a spreadsheet would run."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def to_csv(rows: Rows) -> str:
    """Return the rows as CSV. Text that a spreadsheet would run gets a leading apostrophe."""
    stream = io.StringIO()
    keys = columns(rows)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(inert, keys))
    writer.writerows([inert(row.get(key)) for key in keys] for row in rows)
    return stream.getvalue()


def with_brackets(value: Estimate) -> str:
    """Return an estimate with both ends of its interval, which may be lopsided."""
    return "{:.2f} [{:.2f}, {:.2f}]".format(*value)


def split_estimates(rows: Rows) -> list[Row]:
    """Return the rows with three columns for each estimate, and None where it is undefined."""
    return [_split_row(row) for row in rows]


def _split_row(row: Mapping[str, Any]) -> Row:
    split: Row = {}
    for key, value in row.items():
        if not isinstance(value, Estimate):
            split[key] = value
            continue
        for column, number in zip((key, f"{key}_low", f"{key}_high"), value, strict=True):
            split[column] = None if math.isnan(number) else float(number)
    return split


def to_latex(rows: Rows, caption: str) -> str:
    """Return the rows as a LaTeX table, which compiles without extra packages."""
    keys = columns(rows)
    alignment = "l" + "r" * (len(keys) - 1)
    lines = [
        r"\begin{table*}",
        r"\centering\small",
        rf"\caption{{{_latex_cell(caption)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        _latex_line(keys),
        r"\hline",
    ]
    for row in rows:
        lines.append(_latex_line([row.get(key, "") for key in keys]))
    lines += [r"\hline", r"\end{tabular}", r"\end{table*}", ""]
    return "\n".join(lines)


def _latex_line(values: Sequence[Any]) -> str:
    return " & ".join(map(_latex_cell, values)) + r" \\"


def _latex_cell(value: Any) -> str:
    if not isinstance(value, Estimate):
        one_line = " ".join(str(value).split())
        return one_line.translate(str.maketrans(_LATEX_ESCAPES))
    if math.isnan(value.mean):
        return "--"
    mean = round(value.mean, 3) + 0.0  # without a minus sign on zero
    reach = value.high - value.mean
    if reach >= 5e-4:
        return f"${mean:.3f} \\pm {reach:.3f}$"
    return f"${mean:.3f}$"
