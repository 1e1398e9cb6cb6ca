"""A delimited text file as columns of text, however it was saved."""

import csv
import io
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.files import read_text

MAX_BYTES, MAX_CELLS, MAX_COLUMNS = 1 << 30, 50_000_000, 2100
TEXT: Any = np.dtypes.StringDType()
FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "on", "busy", "occupied"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "off", "idle", "free"), False),
}
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# A number, a date, a time or a missing value: anything but a name.
_VALUE = re.compile(
    rf"(?=.*\d)([-+−.,:/'’\d\s]|(?<=\d)(e|t|z|st|nd|rd|th)|[ap]\.?m|utc|gmt|{_MONTH})+|n/?a|#n/a|nan|null|-?inf"
)
_SAMPLE_LINES = 200
_CHUNK_CELLS = 100_000

Line = tuple[int, list[str]]


@dataclass
class Table:
    """`names` are lower case, without bracketed units. `notes` say what was left out or mended."""

    path: Path
    delimiter: str
    headers: list[str]  # as written; empty if the file has none
    cells: list[np.ndarray]
    lines: np.ndarray  # of each row, in the file
    notes: list[str] = field(default_factory=list)
    used: list[int] = field(default_factory=list)  # the columns that aren't mere padding

    @cached_property
    def names(self) -> list[str]:
        bare = (re.sub(r"[(\[].*[)\]]", "", header.lower()) for header in self.headers)
        return [re.sub(r"[\W_]+", " ", name).strip() for name in bare]

    def has_other_unit(self, column: int, expected: str) -> bool:
        """Whether the header gives a unit in brackets, and not one that the pattern matches."""
        unit = re.search(r"[(\[] *(\w.*?) *[)\]]", self.headers[column].lower())
        return unit is not None and not re.fullmatch(expected, unit[1])

    def error(self, row: int, column: int, cause: str) -> InputError:
        name = f" ({self.headers[column]})" if self.headers[column] else ""
        cell = str(self.cells[column][row])
        shown = f"{cell!r:.40}" if cell else "the empty cell"
        return InputError(
            f"{self.path}, line {self.lines[row]}, column {column + 1}{name}: {shown} {cause}"
        )

    def require(self, good: np.ndarray, column: int, cause: str) -> None:
        if not good.all():
            raise self.error(int(good.argmin()), column, cause)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path}: {text}")


def read_table(path: Path) -> Table:
    text = read_text(path, MAX_BYTES)
    # Excel's own hint at the delimiter; blanked rather than cut, to keep the line numbers.
    hint = re.match(r'"?sep=(.)"?\s*?(?=\n)', text, re.IGNORECASE)
    text = text[hint.end() :] if hint else text
    try:
        delimiter = hint[1] if hint else _find_delimiter(text, path)
        sample = list(islice(_rows(text, delimiter), _SAMPLE_LINES))
        start = _first_data_row(sample, path)
        start -= _is_bad_first_row(sample, start)
        headers, titles = _split_heading(sample, start)
        if len(headers) > MAX_COLUMNS or len(headers) * text.count("\n") > MAX_CELLS:
            raise TooLargeError(
                f"{path}: past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
            )
        table = Table(
            path,
            delimiter,
            headers,
            *_columns(islice(_rows(text, delimiter), start, None), len(headers), path),
        )
    except csv.Error as error:
        raise InputError(f"{path}: {error}; is a quotation mark left open?") from None
    if titles:
        table.note(f"took line {', '.join(map(str, titles))} as a title")
    if not any(headers):
        table.note(f"found no header, so line {table.lines[0]} is read as data")
    table.used = [column for column in range(len(headers)) if not _is_padding(table, column)]
    return table


def _rows(text: str, delimiter: str) -> Iterator[Line]:
    """The rows that aren't empty, each with its line number."""
    reader = csv.reader(
        chain.from_iterable(_pages(text)), delimiter=delimiter, skipinitialspace=True
    )
    return ((reader.line_num, row) for row in reader if "".join(row).strip())


def _pages(text: str) -> Iterator[io.StringIO]:
    """Whole lines, a few thousand at a time; one stream would take four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 100_000) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _is_value(cell: str) -> bool:
    cell = cell.strip().lower()
    return (len(cell) > 1 and cell in FLAGS) or bool(len(cell) < 60 and _VALUE.fullmatch(cell))


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _find_delimiter(text: str, path: Path) -> str:
    """The mark that splits most rows, and the header too. For one column, an unused one."""
    for delimiter in "\t;|,":
        sample = list(islice(_rows(text, delimiter), _SAMPLE_LINES))
        body = sample[len(sample) // 2 :]
        widths = sorted(len(row) for _, row in body) or [1]
        width = widths[len(widths) // 2]
        # A list of bands inside a comma-separated file splits rows, but not the header.
        named = any(
            len(row) >= width
            and not all(map(_is_value, row))
            and not any(re.search(r"\d[,;]\d", cell) for cell in row)
            for _, row in sample
        )
        unnamed = all(all(map(_is_value, filter(None, row))) for _, row in sample)
        if width == 1 or not (named or unnamed):
            continue
        if (
            delimiter == ","
            and not named
            and all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for _, row in sample)
        ):
            raise InputError(
                f"{path}, line {sample[0][0]}, column 1: the commas may separate columns or mark "
                "decimals; add a header"
            )
        return delimiter
    return "\x1f"


def _first_data_row(sample: list[Line], path: Path) -> int:
    """The first row with no name in any column where most later rows have a value."""
    body = [row for _, row in sample[len(sample) // 2 :]]
    valued = [
        column
        for column in range(max(map(len, body), default=0))
        if 2 * sum(column < len(row) and _is_value(row[column]) for row in body) > len(body)
    ]
    for index, (_, row) in enumerate(sample if valued else ()):
        cells = [row[column] for column in valued if column < len(row) and row[column].strip()]
        if 2 * len(cells) >= len(valued) + (index == 0) and all(map(_is_value, cells)):
            return index
    where = f", line {sample[-1][0]}: {' '.join(sample[-1][1])!r:.40}" if sample else ""
    raise InputError(
        f"{path}{where}: found no rows of plain numbers or dates; separate columns with commas, "
        "semicolons or tabs, and leave out units"
    )


def _is_bad_first_row(sample: list[Line], start: int) -> bool:
    """Whether the row above the data is faulty data, because the header lies just above that."""
    if start < 2:
        return False
    (earlier, upper), (line, lower) = sample[start - 2 : start]
    if earlier != line - 1 or upper[0].startswith("#") or _filled(upper) < _filled(lower):
        return False
    return _filled(upper) > 1 or bool(re.search(r"^#|\s\d|\d\s", lower[0].strip()))


def _split_heading(sample: list[Line], start: int) -> tuple[list[str], list[int]]:
    """The headers, and the lines of any title above them."""
    if start == 0:
        return [""] * len(sample[0][1]), []
    headers = [cell.strip().lstrip("#").strip() for cell in sample[start - 1][1]]
    return headers, [line for line, _ in sample[: start - 1]]


def _columns(rows: Iterator[Line], width: int, path: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """Read in chunks, so that only the compact arrays grow with the file."""
    blocks, lines = [], array("q")
    cells: list[str] = []
    for line, row in rows:
        if len(row) != width:
            if _filled(row[width:]):
                raise InputError(
                    f"{path}, line {line}, column {width + 1}: the row has more cells than the "
                    "header; with decimal commas, separate columns with semicolons"
                )
            row = [*row, *[""] * width][:width]
        lines.append(line)
        cells += map(str.strip, row)
        if len(cells) > _CHUNK_CELLS:
            blocks.append(np.array(cells, TEXT))
            cells = []
    blocks.append(np.array(cells, TEXT))
    return list(np.concatenate(blocks).reshape(-1, width).T), np.array(lines)


def _is_padding(table: Table, column: int) -> bool:
    """An unnamed column that is empty, or that only numbers the rows."""
    cells = table.cells[column]
    if table.headers[column].lower() not in ("", "unnamed: 0", "index"):
        return False
    if any(table.headers) and cells[0] in ("0", "1"):
        numbering = (np.arange(len(cells)) + int(cells[0])).astype(TEXT)
        if (cells == numbering).all():
            table.note(f"left out column {column + 1}, which numbers the rows")
            return True
    return bool((cells == "").all())
