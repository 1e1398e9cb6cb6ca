"""This module names the columns that `bwm-ng -o csv` writes without a header."""

import re

from spectrum_arena.measurements.splitting import Line

HEADERS = (
    *("time", "interface"),
    *("bytes_out/s", "bytes_in/s", "bytes_total/s", "bytes_in", "bytes_out"),
    *("packets_out/s", "packets_in/s", "packets_total/s", "packets_in", "packets_out"),
    *("errors_out/s", "errors_in/s", "errors_in", "errors_out"),
)


def is_report(sample: list[Line]) -> bool:
    """Tell a report by its width, its epoch times and its rows for the total of all interfaces."""
    rows = [row for _, row in sample if len(row) == len(HEADERS)]
    timed = all(re.fullmatch(r"\d{10}([.,]\d+)?", row[0]) for row in rows)
    return timed and any(row[1] == "total" for row in rows)
