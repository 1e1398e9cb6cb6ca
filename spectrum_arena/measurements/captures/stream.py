"""This module reads a capture in blocks of whole lines, however it was packed or saved."""

import codecs
import csv
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.files import GZIP_MARK, encoding_of

BLOCK_BYTES = 1 << 20
MAX_LINE_BYTES = 16 << 20
_FIRST = 8  # blocks in the first one, which should show whole sweeps
_HEAD_BYTES = 1 << 14
_HEAD_LINES = 20


def blocks(path: Path, notes: list[str], size: int | None = None) -> Iterator[tuple[bytes, int]]:
    """Yield blocks of UTF-8, each with the position reached in the stored file.

    Each block ends a line, unless the file stops short.
    """
    size = size or BLOCK_BYTES
    with path.open("rb") as stored:
        source: Any = stored
        if stored.peek(2)[:2] == GZIP_MARK:
            source = gzip.GzipFile(fileobj=stored)
        rest = b""
        decoder = None
        first = True
        for data in _read_chunks(source, size, path, notes):
            if first and (encoding := encoding_of(data)) != "utf-8":
                decoder = codecs.getincrementaldecoder(encoding)("replace")
            first = False
            if decoder:
                data = decoder.decode(data).encode()
            rest += data
            # A last carriage return may be half of a line's end.
            end = max(rest.rfind(b"\n"), rest.rfind(b"\r", 0, -1)) + 1
            if len(rest) - end > MAX_LINE_BYTES:
                raise TooLargeError(f"{path}: a line is past the limit of {MAX_LINE_BYTES:,} bytes")
            if end:
                yield _plain(rest[:end]), stored.tell()
                rest = rest[end:]
        if rest := _plain(rest).rstrip(b"\x1a\0"):
            yield rest, stored.tell()


def _read_chunks(source: Any, size: int, path: Path, notes: list[str]) -> Iterator[bytes]:
    """Yield about `size` bytes at a time, but several times as many at first."""
    parts = []
    length = 0
    wanted = _FIRST * size
    try:
        while part := source.read1(size):
            parts.append(part)
            length += len(part)
            if length >= wanted:
                yield b"".join(parts)
                parts = []
                length = 0
                wanted = size
    except EOFError:
        notes.append(f"{path}: the gzip file is cut short; read what it holds")
    except (gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: this gzip file is damaged") from None
    yield b"".join(parts)


def _plain(text: bytes) -> bytes:
    """Return the text with plain line ends, spaces and minus signs, and no byte-order marks."""
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.isascii():
        for odd, plain in (("\ufeff", ""), ("−", "-"), ("\xa0", " "), ("\u202f", " ")):
            text = text.replace(odd.encode(), plain.encode())
    return text


def delimiter_of(path: Path) -> str | None:
    """Return what separates the cells of a capture, or None if the file isn't one."""
    try:
        with closing(blocks(path, [], _HEAD_BYTES)) as found:  # type: ignore[type-var]
            head, _ = next(found, (b"", 0))
    except TooLargeError:
        return None
    lines = head.decode(errors="replace").replace("\0", "").split("\n")[:_HEAD_LINES]
    for delimiter in ",;\t|":
        fits = [_is_a_row(line, delimiter) for line in lines if ":" in line]
        if fits and 2 * sum(fits) >= len(fits):
            return delimiter
    return None


def is_capture(path: Path) -> bool:
    return delimiter_of(path) is not None


def _is_a_row(line: str, delimiter: str) -> bool:
    """Tell whether a line has a date, a time, a span, and about one value for each step."""
    try:
        cells = next(csv.reader([line[:1000]], delimiter=delimiter, skipinitialspace=True))
        low, high, step = (_number(cell) for cell in cells[2:5])
    except (ValueError, csv.Error):
        return False
    timed = len(cells) > 6 and ":" in cells[1] and ":" not in cells[0]
    if not (timed and high >= 1000):
        return False
    return 0 < step < 1.5 * (high - low) < 3 * step * line.count(delimiter)


def _number(cell: str) -> float:
    ungrouped = re.sub(r"[., '](?=\d{3}(?:[., ']|$))", "", cell.strip())
    return float(ungrouped.replace(",", "."))
