"""This module reads units of data and of time, in a header or beside a number."""

import re
from typing import NamedTuple

_PREFIX = r"(?P<prefix>kilo|mega|giga|tera|[kmgt]i?)"
_PER = r"[ _]?(?:/|per)[ _]?(?P<time>s|secs?|second|min|minute|h|hr|hour)"
_DATA = rf"(?i:{_PREFIX}? ?(?P<base>bits?|bytes?|octets?|b)(?P<rate>ps|_s|_sec|{_PER})?)"
# A word may also start or end inside camelCase, or follow sar's "rx" and "tx".
_WORD = r"(?:(?<![A-Za-z])|(?<=[rt]x)|(?=[KMG]|(?i:bytes|octets))|(?<=[a-z])(?=Bit|(?<![kmg])B))"
_DATA_IN_NAME = re.compile(rf"{_WORD}{_DATA}(?:(?![A-Za-z])|(?<=[a-z])(?=[A-Z]))")
_TIME_UNITS = {
    "ns|nanos|nanoseconds?": 1e-9,
    "[uµμ]s|usecs?|micros|microseconds?": 1e-6,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86_400.0,
}
TIME_UNIT = "|".join(_TIME_UNITS)
ANY_UNIT = rf"{re.sub(r'[?]P<[a-z]+>', '?:', _DATA)}|{TIME_UNIT}"


class DataUnit(NamedTuple):
    """This is a unit of data. `bits` is the size of one, or for a rate, its bits a second."""

    name: str
    bits: float
    is_rate: bool
    doubtful: bool = False  # in capitals, which don't tell bits from bytes


MEGABITS = DataUnit("Mbit/s", 1e6, True)


def seconds_in(word: str) -> float | None:
    """Return the seconds in a unit of time, or None if the word isn't one."""
    for pattern, size in _TIME_UNITS.items():
        if re.fullmatch(pattern, word.lower()):
            return size
    return None


def data_unit(word: str) -> DataUnit | None:
    """Return the unit of data that a word spells, if it is one."""
    match = re.fullmatch(_DATA, word)
    return _unit_of(match) if match else None


def data_unit_in(header: str) -> DataUnit | None:
    """Return a header's unit of data: the one in brackets, or else the last that it mentions."""
    if (inside := bracketed(header)) and (unit := data_unit(inside)):
        return unit
    matches = [
        match
        for match in _DATA_IN_NAME.finditer(header)
        # "user_b" and "bit rate" give no unit.
        if match["prefix"] or match["rate"] or match["base"].lower() not in ("b", "bit")
    ]
    if not matches:
        return None
    unit = _unit_of(matches[-1])
    rest = header[matches[-1].end() :].lower()
    if not unit.is_rate and (per := re.search(rf"{_PER}\b|^[ _]?rate", rest)):
        time = per["time"] or "s"
        return DataUnit(f"{unit.name}/{time}", unit.bits / (seconds_in(time) or 1), True)
    return unit


def bracketed(header: str) -> str | None:
    """Return the text in a header's first brackets, if it has any."""
    match = re.search(r"[(\[] *(\w.*?) *[)\]]", header)
    return match[1] if match else None


def _unit_of(match: re.Match[str]) -> DataUnit:
    parts = match.groupdict("")
    prefix = parts["prefix"].lower()
    base = parts["base"]
    rate = parts["rate"]
    power = " kmgt".index(prefix[:1] or " ")
    radix = 1024.0 if prefix[1:] == "i" else 1000.0
    bits = radix**power
    if base.lower().startswith(("byte", "octet")) or (base == "B" and rate != "PS"):
        bits *= 8
    seconds = seconds_in(parts["time"] or "s") or 1
    doubtful = base == "B" and "/S" in rate
    return DataUnit(match[0].strip(), bits / seconds, bool(rate), doubtful)
