"""Results on standard output, as tables or as JSON."""

import shutil
import textwrap
from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from spectrum_arena._support.estimates import Estimate
from spectrum_arena._support.files import to_json
from spectrum_arena._support.stored import FORMAT_VERSION
from spectrum_arena._support.tables import Rows, cell, columns
from spectrum_arena.cli.encodings import as_printed

_PROSE = 30  # longer cells may wrap
_LABELS = ("settings", "algorithm")  # with the first column, they tell a sweep's rows apart


def print_json(data: Mapping[str, Any]) -> None:
    print(to_json({"format_version": FORMAT_VERSION, **data}), end="")


def print_findings(findings: Mapping[str, Any], as_json: bool = False, digits: int = 6) -> None:
    """A list of dicts prints as a table, and anything else as one line."""
    if as_json:
        print_json(findings)
        return
    for key, value in findings.items():
        title = key.replace("_", " ")
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            print(f"\n{title}")
            _print_table([_with_intervals(row) for row in value], digits)
        elif key != "details":
            print(f"{title}: {cell(value, digits)}")


def print_wrapped(text: str, indent: int = 0) -> None:
    width, margin = shutil.get_terminal_size().columns, " " * indent
    lines = textwrap.wrap(
        text,
        max(width, 40),
        initial_indent=margin,
        subsequent_indent=margin + "  ",
        break_on_hyphens=False,
    )
    print(*lines, sep="\n")


def _with_intervals(row: Mapping[str, Any]) -> dict[str, Any]:
    intervals = row.get("intervals", {})
    return {
        key: Estimate(value, *intervals[key]) if key in intervals else value
        for key, value in row.items()
        if key != "intervals"
    }


def _print_table(rows: Rows, digits: int) -> None:
    """Columns that don't fit go on to another table, so that no number is ever cut short."""
    console = Console(highlight=False)
    texts = {
        key: [as_printed(cell(row.get(key, ""), digits), console.encoding) for row in rows]
        for key in columns(rows)
    }
    longest = {key: max(map(len, [key, *cells])) for key, cells in texts.items()}
    labels = [key for place, key in enumerate(texts) if place == 0 or key in _LABELS]
    groups = [labels.copy()]
    for key in (key for key in texts if key not in labels):
        width = sum(min(longest[name], _PROSE) + 3 for name in (*groups[-1], key))
        if width > console.width and len(groups[-1]) > len(labels):
            groups.append(labels.copy())
        groups[-1].append(key)
    for group in groups:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for key in group:
            words = all(isinstance(row.get(key, ""), str) for row in rows)
            table.add_column(
                Text(key),
                justify="left" if words else "right",
                no_wrap=longest[key] <= _PROSE and key != "settings",
                overflow="fold",
            )
        for line in zip(*(texts[key] for key in group), strict=True):
            table.add_row(*map(Text, line))
        console.print(table)
        if group is not groups[-1]:
            print()
