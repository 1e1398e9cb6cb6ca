"""This module reads a delimited text file as columns of text, however it was saved."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.files import read_text
from spectrum_arena.measurements import bwm_ng, geojson, iperf
from spectrum_arena.measurements.cells import filled
from spectrum_arena.measurements.headings import find_heading
from spectrum_arena.measurements.nul_bytes import without_nul_bytes
from spectrum_arena.measurements.options import DateOrder, DecimalMark
from spectrum_arena.measurements.splitting import SPACES, Line, find_delimiter, rows_of, sample_of

MAX_BYTES = 1 << 30
MAX_CELLS = 50_000_000
MAX_COLUMNS = 2100
TEXT: Any = np.dtypes.StringDType()
_CHUNK_CELLS = 100_000
_LISTED = 40
_NO_NAME = re.compile(r"^(\d+([.,]\d+)+|\d+[-:/].*\d)$|\d:\d\d:\d\d")


@dataclass
class Table:
    """A table holds a file's cells as text, by column, with notes on all that was mended."""

    path: Path
    delimiter: str
    headers: list[str]  # as written; empty if the file has none
    cells: list[np.ndarray]
    lines: np.ndarray  # of each row, in the file
    decimal_mark: DecimalMark | None = None  # as the user states it, like the next
    date_order: DateOrder | None = None
    notes: list[str] = field(default_factory=list)
    restarts: list[int] = field(default_factory=list)  # the lines that repeat the header
    used: list[int] = field(default_factory=list)  # the columns that aren't mere padding

    @cached_property
    def names(self) -> list[str]:
        """Return the headers in lower case, without punctuation or bracketed units."""
        bare = (re.sub(r"[(\[].*[)\]]", "", header.lower()) for header in self.headers)
        return [re.sub(r"[\W_]+", " ", name).strip() for name in bare]

    def label(self, column: int) -> str:
        """Name a column for a message, by its number from 1 and its header."""
        name = self.headers[column]
        return f"column {column + 1} ({name})" if name else f"column {column + 1}"

    def listed(self, columns: Sequence[int]) -> str:
        """Name several columns for a message."""
        return some([f"{each + 1} ({self.headers[each]})".removesuffix(" ()") for each in columns])

    def keep(self, rows: np.ndarray) -> None:
        """Keep only the given rows, which may be a mask or indices."""
        self.cells = [column[rows] for column in self.cells]
        self.lines = self.lines[rows]

    def error(self, row: int, column: int, cause: str) -> InputError:
        """Return an error that quotes a cell, says where it is, and ends in `cause`."""
        cell = str(self.cells[column][row])
        shown = f"{cell!r:.40}" if cell else "the empty cell"
        return InputError(
            f"{self.path}, line {self.lines[row]}, {self.label(column)}: {shown} {cause}"
        )

    def require(self, good: np.ndarray, column: int, cause: str) -> None:
        """Raise an error for the first row that isn't `good`."""
        if not good.all():
            raise self.error(int(good.argmin()), column, cause)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path}: {text}")

    def note_left_out(self, rows: np.ndarray, what: str) -> None:
        if len(rows):
            self.note(f"left out {len(rows):,} {what}, from line {self.lines[rows[0]]}")

    def leave_out(self, unwanted: np.ndarray, what: str) -> None:
        """Remove the `unwanted` rows, with a note that calls them `what`."""
        if unwanted.any():
            self.note_left_out(np.flatnonzero(unwanted), what)
            self.keep(~unwanted)


def some(names: Sequence[str]) -> str:
    """Join names for a message, and cut a long list short."""
    text = ", ".join(f"{name:.60}" for name in names[:_LISTED])
    if len(names) > _LISTED:
        text += f" and {len(names) - _LISTED:,} more"
    return text


def read_table(
    path: Path, notes: list[str], decimal_mark: DecimalMark | None, order: DateOrder | None = None
) -> Table:
    """Read a file as a table whose notes go into `notes`. `order` is that of its dates."""
    text = read_text(path, MAX_BYTES, gzipped=True, keep_nuls=True)
    text = without_nul_bytes(text, path, notes)
    text = geojson.as_table(text, path) or iperf.as_table(text, path) or text
    # Excel's own hint at the delimiter; blanked rather than cut, to keep the line numbers.
    hint = re.match(r'"?sep=(.)"?\s*?(?=\n)', text, re.IGNORECASE)
    if hint:
        text = text[hint.end() :]
    restarts: list[int] = []
    try:
        delimiter = hint[1] if hint else find_delimiter(text, path, decimal_mark)
        sample = sample_of(text, delimiter)
        start, headers, titles = find_heading(sample, delimiter, path)
        if len(headers) > MAX_COLUMNS or len(headers) * text.count("\n") > MAX_CELLS:
            raise TooLargeError(
                f"{path}: past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
            )
        body = islice(rows_of(text, delimiter), start, None)
        rows = _skip_repeated_headings(body, sample[:start], restarts)
        cells, lines = _read_columns(rows, len(headers), delimiter, path)
    except csv.Error as error:
        raise InputError(f"{path}: {error}; is a quotation mark left open?") from None
    if not len(lines):
        raise InputError(f"{path}: found no rows below the header")
    table = Table(path, delimiter, headers, cells, lines, decimal_mark, order, notes, restarts)
    if titles:
        table.note(f"took line {', '.join(map(str, titles))} as a title")
    if not any(headers) and bwm_ng.is_report(sample):
        table.headers = list(bwm_ng.HEADERS)
        table.note("found no header, and named the columns as bwm-ng does")
    elif not any(headers):
        table.note(f"found no header, so line {table.lines[0]} is read as data")
    elif any(_NO_NAME.search(header) for header in headers[:2]):
        table.note(f"took line {sample[start - 1][0]} as the header, though it holds a value")
    if restarts:
        table.note(f"left out {len(restarts):,} repeats of the heading, from line {restarts[0]}")
    table.used = [column for column in range(len(headers)) if not _is_padding(table, column)]
    return table


def _skip_repeated_headings(
    rows: Iterator[Line], heading: list[Line], repeats: list[int]
) -> Iterator[Line]:
    """Yield the rows that don't repeat the heading, and add the others' lines to `repeats`.

    A logger that restarts writes its heading again, perhaps with a byte-order mark.
    """
    known = [row for _, row in heading]
    known += [["\ufeff" + row[0], *row[1:]] for row in known]
    firsts = {row[0] for row in known}
    for line, row in rows:
        if row[0] in firsts and row in known:
            repeats.append(line)
        else:
            yield line, row


def _read_columns(
    rows: Iterator[Line], width: int, delimiter: str, path: Path
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return each column's cells, and each row's line number.

    It reads in chunks, so that only the compact arrays grow with the file.
    """
    blocks = []
    lines = array("q")
    cells: list[str] = []
    for line, row in rows:
        if len(row) != width:
            if filled(row[width:]) or delimiter == SPACES:
                raise InputError(f"{path}, line {line}, {_describe_misfit(row, width, delimiter)}")
            row = (row + [""] * width)[:width]
        lines.append(line)
        cells += map(str.strip, row)
        if len(cells) > _CHUNK_CELLS:
            blocks.append(np.array(cells, TEXT))
            cells = []
    blocks.append(np.array(cells, TEXT))
    by_row = np.concatenate(blocks).reshape(-1, width)
    return list(by_row.T), np.array(lines)


def _describe_misfit(row: list[str], width: int, delimiter: str) -> str:
    """Say why a row doesn't fit the header."""
    if len(row) < width:
        return f"column {len(row) + 1}: a cell is missing, and between spaces we can't tell which"
    start = f"column {width + 1}: the row has more cells than the header"
    if delimiter == "," and re.fullmatch(r"-?\d+,\d+", ",".join(row[-2:])):
        return f"{start}; if its last comma is a decimal one, separate columns with semicolons"
    return f"{start}; name every column, and quote any cell that holds the separator {delimiter!r}"


def _is_padding(table: Table, column: int) -> bool:
    """Tell whether a column is unnamed, and either is empty or only numbers the rows."""
    cells = table.cells[column]
    if table.headers[column].lower() not in ("", "unnamed: 0", "index"):
        return False
    if any(table.headers) and cells[0] in ("0", "1"):
        numbering = (np.arange(len(cells)) + int(cells[0])).astype(TEXT)
        if (cells == numbering).all():
            table.note(f"left out column {column + 1}, which numbers the rows")
            return True
    return bool((cells == "").all())
