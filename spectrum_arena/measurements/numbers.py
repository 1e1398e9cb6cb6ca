"""This module reads columns of numbers and of flags."""

import re
import string
from collections.abc import Sequence

import numpy as np

from spectrum_arena.measurements.cells import ADDRESS, FLAGS, MISSING
from spectrum_arena.measurements.table import TEXT, Table

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_OTHER_MARK = {".": ",", ",": "."}
_NUMERIC = re.compile(r"[-+−]?(\d*|\d{1,3}([., '’]\d{3})+)([.,]\d*)?([eE][-+]?\d+)?")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,'’ ]*\d(?:[eE][-+]?\d+)?) *([^\W\d_][\w/]*)")
_LETTERS = f"{string.ascii_letters}µμ"


def read_numbers(table: Table, columns: Sequence[int], guess: str | None = None) -> np.ndarray:
    """Return the columns as finite floats, with the shape (rows, columns).

    One decimal mark holds for them all: the user's, or else the caller's `guess`, or else the
    one that the cells show.
    """
    if table.decimal_mark:
        mark = _DECIMAL_MARKS[table.decimal_mark]
    else:
        mark = guess or _find_mark(table, columns)
    return np.column_stack([_read_floats(table, column, mark) for column in columns])


def _find_mark(table: Table, columns: Sequence[int]) -> str:
    """Return the decimal mark of the first cell that can be read only one way."""
    doubtful = None
    for column in columns:
        cells = table.cells[column]
        bare = False
        pointed = None
        for row, cell in enumerate(cells):
            if "," not in cell and "." not in cell:
                bare = True
                continue
            if not _NUMERIC.fullmatch(cell):  # an address or a date has no say
                continue
            mark = re.findall("[.,]", cell)[-1]
            if cell.count(mark) > 1:
                return _OTHER_MARK[mark]  # a mark that is repeated groups thousands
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


def _read_floats(table: Table, column: int, mark: str) -> np.ndarray:
    """Read a column with the given decimal mark, and refuse a cell that doesn't fit it."""
    cells = table.cells[column]
    other = _OTHER_MARK[mark]
    values = np.full(len(cells), np.nan)
    try:
        # The quick path fails on anything but plain numbers, such as a point among decimal commas.
        plain = cells
        if mark == ",":
            plain = np.strings.replace(np.strings.replace(cells, ".", "?"), ",", ".")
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
    if not (good := np.isfinite(values)).all():
        row = int(good.argmin())
        raise table.error(row, column, _describe_fault(str(cells[row]), mark))
    return values


def _describe_fault(cell: str, mark: str) -> str:
    """Say why a cell is not a number."""
    if cell.lower() in MISSING:
        return "is not a number; fill it in, or remove its row"
    if ADDRESS.fullmatch(cell):
        return "is an address, and not a number"
    if re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d", cell):
        return "is a date or a time, and not a number"
    if _NUMERIC.fullmatch(cell) and _OTHER_MARK[mark] in cell:
        return f"is not a number with {mark!r} as its decimal mark"
    if inner := re.search(r"\d *([;|\t ]|,(?=.*[.,]))\s*-?\d", cell):
        return f"holds several values with {inner[1]!r} between; use one separator in all rows"
    return "is not a number"


def peel_units(table: Table, column: int) -> tuple[list[str], np.ndarray] | None:
    """Strip the units from a column's cells, which leaves bare numbers in the table.

    Return the units, with "" first, and each row's index among them; or None if no cell has one.
    """
    cells = table.cells[column]
    rows = np.flatnonzero(np.strings.rstrip(cells, _LETTERS) != cells)
    if not len(rows):
        return None
    units = {"": 0}
    unit_of_row = np.zeros(len(cells), int)
    bare = cells.copy()
    for row, cell in zip(rows.tolist(), cells[rows].tolist(), strict=True):
        if match := _WITH_UNIT.fullmatch(cell):
            bare[row] = match[1]
            unit_of_row[row] = units.setdefault(match[2], len(units))
    table.cells[column] = bare
    if len(units) == 1:
        return None
    return list(units), unit_of_row


def are_missing(cells: np.ndarray) -> np.ndarray:
    """Return which cells are empty, or hold a word such as `n/a`."""
    lower = np.strings.lower(cells)
    return np.logical_or.reduce([lower == word for word in MISSING])


def guess_numbers(cells: np.ndarray) -> np.ndarray:
    """Return a column's numbers for a guess at its role, or NaN throughout unless all are plain."""
    try:
        return np.strings.replace(cells, ",", ".").astype(float)
    except ValueError:
        return np.full(len(cells), np.nan)


def flag_of(cell: str) -> bool | None:
    """Return True for a cell that means busy, False for idle, and None for any other."""
    without_zeros = re.sub(r"(?<=^[01])([.,]0*)?(e[-+]?0+)?$", "", cell.lower())  # 1.00 is 1
    return FLAGS.get(without_zeros)


def read_flags(table: Table, column: int) -> np.ndarray:
    """Return a column as booleans. Each distinct spelling is looked up only once."""
    cells = table.cells[column]
    known = np.zeros(len(cells), bool)
    flags = np.zeros(len(cells), bool)
    while not known.all():
        row = int(known.argmin())
        if (flag := flag_of(str(cells[row]))) is None:
            raise table.error(row, column, "is neither busy (1, true, on) nor idle (0, false, off)")
        same = cells == np.array(cells[row], TEXT)
        known |= same
        flags[same] = flag
    return flags
