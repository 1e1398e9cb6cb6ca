"""A block of a capture's text as arrays. NumPy's readers are too slow, and refuse ragged rows."""

import math
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.kernels import kernel, numeric_kernel

_STAMP_BYTES, _HEAD_CELLS = 40, 6
_NEWLINE, _SPACE, _QUOTE, _APOSTROPHE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _E = b"\n \"'+,-.0e"
# With --crop, rtl_power writes up to two bins past its span, and always its last value twice.
_MOST_SPARE = 3


class Rows(NamedTuple):
    """The rows that fit the format. `powers` has their bins in turn, with NaN for no reading."""

    lines: np.ndarray
    stamps: np.ndarray  # the date and time, as bytes
    low: np.ndarray
    step: np.ndarray
    bins: np.ndarray
    powers: np.ndarray
    misfits: np.ndarray  # the other lines that aren't empty


def parse(text: bytes, delimiter: str, first_line: int) -> Rows:
    most = text.count(b"\n") + 1
    stamps, heads = np.zeros((most, _STAMP_BYTES), np.uint8), np.full((most, 3), np.nan)
    lines, counts = np.zeros((2, most), np.int64)
    values = np.empty(text.count(delimiter.encode()) + 1)
    data = np.frombuffer(text + b"\n", np.uint8)
    found = _split(data, ord(delimiter), stamps, heads, lines, counts, values)
    (low, high, step), lines, counts = heads[:found].T, lines[:found] + first_line, counts[:found]
    with np.errstate(all="ignore"):
        bins = np.rint((high - low) / step)
    good = (step > 0) & (low >= 0) & (bins >= 1) & (counts >= bins) & (counts <= bins + _MOST_SPARE)
    if found and not text.endswith(b"\n") and counts[-1] == bins[-1]:
        # "-4" may be the start of "-41.2". A number that has reached its decimals is near enough.
        last = text.rsplit(delimiter.encode(), 1)[-1].strip(b' "')
        good[-1] &= not last.lstrip(b"-").rstrip(b".").isdigit() or text.endswith(b'"')
    bins = np.where(good, bins, 0).astype(np.int64)
    places = np.repeat(counts.cumsum() - counts - (bins.cumsum() - bins), bins)
    powers = values[places + np.arange(len(places))]
    kept_stamps = stamps[:found][good].view(f"S{_STAMP_BYTES}")[:, 0]
    return Rows(lines[good], kept_stamps, low[good], step[good], bins[good], powers, lines[~good])


@kernel
def _split(
    data: np.ndarray,
    delimiter: int,
    stamps: np.ndarray,
    heads: np.ndarray,
    lines: np.ndarray,
    counts: np.ndarray,
    values: np.ndarray,
) -> int:
    """Fills in the arrays for each line that isn't empty, and returns how many those are."""
    row = line = cell = written = first_value = 0
    start, end, quoted, filled = -1, 0, False, False
    for place in range(len(data)):
        byte = data[place]
        if byte != _NEWLINE and (quoted or byte != delimiter):
            if byte == _QUOTE:
                quoted = not quoted
            elif byte > _SPACE:
                start, end = place if start < 0 else start, place + 1
            continue
        filled |= start >= 0
        if cell < 2 and start >= 0:
            if cell and written < _STAMP_BYTES:
                stamps[row, written] = _SPACE
                written += 1
            for source in range(start, min(end, start + _STAMP_BYTES - written)):
                stamps[row, written] = data[source]
                written += 1
        elif 2 <= cell < 5 and start >= 0:
            heads[row, cell - 2] = _number(data, start, end)
        elif cell >= _HEAD_CELLS:
            value = _number(data, start, end) if start >= 0 else math.nan
            values[first_value + cell - _HEAD_CELLS] = value
            if start >= 0:  # a spreadsheet pads short rows with empty cells
                counts[row] = cell - _HEAD_CELLS + 1
        start, cell = -1, cell + 1
        if byte == _NEWLINE:
            if filled:
                lines[row], first_value, row = line, first_value + counts[row], row + 1
            line, cell, written, quoted, filled = line + 1, 0, 0, False, False
    return row


@numeric_kernel
def _number(data: np.ndarray, start: int, end: int) -> float:
    """NaN for what isn't one, such as -inf or -1.#J. A mark that is repeated groups thousands."""
    sign = -1.0 if data[start] == _MINUS else 1.0
    if data[start] == _MINUS or data[start] == _PLUS:
        start += 1
    value, scale, digits, mark, decimal = 0.0, 1.0, 0, 0, False
    for place in range(start, end):
        byte = data[place]
        if _ZERO <= byte < _ZERO + 10:
            value, digits = 10 * value + (byte - _ZERO), digits + 1
            scale *= 10.0 if decimal else 1.0
        elif byte in (_POINT, _COMMA):
            decimal, mark, scale = byte != mark, byte, 1.0
        elif byte | 32 == _E and digits:
            return sign * value / scale * _power_of_ten(data, place + 1, end)
        elif byte != _SPACE and byte != _APOSTROPHE:
            return math.nan
    return sign * value / scale if digits else math.nan


@kernel
def _power_of_ten(data: np.ndarray, start: int, end: int) -> float:
    negative = start < end and data[start] == _MINUS
    if start < end and (negative or data[start] == _PLUS):
        start += 1
    exponent = 0.0
    for place in range(start, end):
        if not _ZERO <= data[place] < _ZERO + 10:
            return math.nan
        exponent = 10 * exponent + (data[place] - _ZERO)
    return 10.0 ** (-exponent if negative else exponent) if start < end else math.nan
