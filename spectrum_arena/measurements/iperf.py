"""iperf's own reports, as text or JSON, rewritten as a table of times and rates."""

import json
import re
from pathlib import Path

from spectrum_arena._support.errors import InputError

_REPORT = re.compile(
    r"\[ *(?P<stream>\d+|SUM)\](?P<role>\[[\w-]+\])? +(?P<start>[\d.]+) *- *(?P<end>[\d.]+) +sec"
    r" +[\d.]+ +\w?Bytes +(?P<rate>[\d.]+) +(?P<prefix>[KMGT]?)(?P<base>bits|Bytes)/sec(?P<rest>.*)"
)
_HEADER = "time (s),bitrate"


def as_table(text: str, path: Path) -> str | None:
    """None for any other text. A row of a text report keeps its line's number, where it can."""
    if re.match(r'\s*\{\s*"', text):
        return _from_json(text, path)
    if not _REPORT.search(text, 0, 20_000):
        return None
    reports = [_REPORT.search(line) for line in text.split("\n")]
    found = [report for report in reports if report]
    if len({report["role"] for report in found}) > 1:
        raise InputError(f"{path}: this report has both directions; record one at a time")
    summed = any(report["stream"] == "SUM" for report in found)
    lines, offset, reached, length = [], 0.0, 0.0, 0.0
    for report in reports:
        lines.append("")
        if not report or summed != (report["stream"] == "SUM"):
            continue
        start, end = _number(report["start"], path), _number(report["end"], path)
        if re.search("sender|receiver", report["rest"]) or (length and end - start > 1.5 * length):
            continue  # a total
        if start < reached - length / 2:  # another test follows, in the same log
            offset += reached
        reached, length = end, length or end - start
        binary = "i" * bool(report["prefix"] and report["base"] == "Bytes")
        lines[-1] = (
            f"{offset + start},{report['rate']} {report['prefix']}{binary}{report['base']}/s"
        )
    return "\n".join([_HEADER, *lines[not lines[0] :]])


def _number(text: str, path: Path) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{path}: {text!r:.40} is not a time in seconds") from None


def _from_json(text: str, path: Path) -> str:
    try:
        sums = [interval["sum"] for interval in json.loads(text)["intervals"]]
        rows = [
            f"{float(own['start'])},{float(own['bits_per_second'])} bit/s"
            for own in sums
            if not own.get("omitted")
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: this looks like JSON, of which we read only a whole report of iperf3; "
            "save it as CSV"
        ) from None
    return "\n".join([_HEADER, *rows])
