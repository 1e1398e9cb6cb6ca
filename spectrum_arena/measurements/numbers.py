"""Columns of numbers and of flags."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from spectrum_arena.measurements.table import FLAGS, TEXT, Table

DecimalMark = Literal["point", "comma"]
_MARKS = {"point": ".", "comma": ","}


def read_numbers(
    table: Table, columns: Sequence[int], decimal_mark: DecimalMark | None
) -> np.ndarray:
    """Finite floats, as (rows, columns). One decimal mark holds for them all."""
    mark = _MARKS[decimal_mark] if decimal_mark else _find_mark(table, columns)
    return np.column_stack([_floats(table, column, mark) for column in columns])


def _find_mark(table: Table, columns: Sequence[int]) -> str:
    """The first cell that can be read only one way decides; `_floats` holds the others to it."""
    doubtful = None
    for column in columns:
        cells = table.cells[column]
        bare, pointed = False, None
        for row, cell in enumerate(cells):
            if "," not in cell and "." not in cell:
                bare = True
                continue
            mark = re.findall("[.,]", cell)[-1]
            if cell.count(mark) > 1:
                return "," if mark == "." else "."
            if not re.fullmatch(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}", cell):
                return mark
            if mark == "," or table.delimiter == ";":
                doubtful = doubtful or (row, column)
            pointed = pointed or (row, column)
        # Otherwise a point is likely to group thousands only beside numbers that have none.
        if bare and table.delimiter != ",":
            doubtful = doubtful or pointed
    if doubtful:
        raise table.error(
            *doubtful, "may hold decimals or thousands; set decimal_mark to point or comma"
        )
    return "."


def _floats(table: Table, column: int, mark: str) -> np.ndarray:
    cells, other = table.cells[column], "," if mark == "." else "."
    values = np.full(len(cells), np.nan)
    try:
        # The quick path fails on anything but plain numbers, such as a point among decimal commas.
        plain = (
            cells
            if mark == "."
            else np.strings.replace(np.strings.replace(cells, ".", "?"), ",", ".")
        )
        values = plain.astype(float)
    except ValueError:
        number = re.compile(
            rf"[-+−]?(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
        )
        tidy = str.maketrans(f"−{mark}", "-.", f"{other} '’")
        for row, cell in enumerate(cells.tolist()):
            if not (number.fullmatch(cell) and re.match(r"[^eE]*\d", cell)):
                break
            values[row] = float(cell.translate(tidy))
    table.require(np.isfinite(values), column, f"is not a number with {mark!r} as its decimal mark")
    return values


def read_flags(table: Table, column: int) -> np.ndarray:
    cells = table.cells[column]
    known, flags = np.zeros(len(cells), bool), np.zeros(len(cells), bool)
    while not known.all():
        row = int(known.argmin())
        word = re.sub(r"(?<=^[01])[.,]0*$", "", str(cells[row]).lower())
        if word not in FLAGS:
            raise table.error(row, column, "is neither busy (1, true, on) nor idle (0, false, off)")
        same = cells == np.array(cells[row], TEXT)
        known, flags = known | same, flags | (same & FLAGS[word])
    return flags
