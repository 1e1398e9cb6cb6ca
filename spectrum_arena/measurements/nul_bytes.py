"""This module removes the NUL bytes that a power cut leaves in a log."""

import re
from pathlib import Path

from spectrum_arena._support.errors import InputError

_UP_TO_LAST_NUL = re.compile(r"^[^\n]*\x00", re.MULTILINE)
_STRAY = re.compile(r"(?<!\x00)\x00{1,3}(?!\x00)")  # a power cut leaves longer runs
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")
_MOST_DAMAGED = 0.1  # of the lines


def without_nul_bytes(text: str, path: Path, notes: list[str]) -> str:
    """Return the text without its NUL bytes, and without the rows that those cut short.

    The logger's next row follows them on the same line, so every line keeps its number.

    Raises:
        InputError: If the file is binary, or its NUL bytes are stray or in many lines.
    """
    if "\0" not in text:
        return text
    mended, damaged_lines = _UP_TO_LAST_NUL.subn("", text)
    if _BINARY.search(text) or damaged_lines > max(2, _MOST_DAMAGED * text.count("\n")):
        raise InputError(f"{path}: this is not a text file; save it as plain text")
    if stray := _STRAY.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"{path}, line {line}: holds a stray NUL byte; remove it")
    first_line = text.count("\n", 0, text.index("\0")) + 1
    notes.append(
        f"{path}: left out the NUL bytes in {damaged_lines:,} lines, from line {first_line}, "
        "and any row that they cut short"
    )
    return mended
