"""This module finds columns that number rows or name devices, and so measure nothing."""

import re

import numpy as np

from spectrum_arena.measurements.numbers import guess_numbers
from spectrum_arena.measurements.table import Table
from spectrum_arena.measurements.units import data_unit_in

_NAME = re.compile(
    r"(.* )?id|(row|record|sample|line|entry|serial|seq|sequence) ?(id|no|nr|num|number|index)"
    r"|no|nr|idx|index|pk|seq|sequence|row|record"
)
_SURELY_COUNTING = 10  # rows; fewer may go up by one by chance


def is_named_an_identifier(table: Table, column: int) -> bool:
    """Tell whether the column has a name such as `id`, `device_id` or `row number`."""
    return bool(_NAME.fullmatch(table.names[column]))


def numbers_the_rows(table: Table, column: int, has_clock: bool) -> bool:
    """Tell whether it is an identifier that never repeats, or counts in ones beside a clock."""
    cells = table.cells[column]
    if is_named_an_identifier(table, column):
        return len(set(cells.tolist())) == len(cells)
    if not has_clock or len(cells) < _SURELY_COUNTING or data_unit_in(table.headers[column]):
        return False
    # The first rows rule out most columns, at little cost.
    return _counts_in_ones(cells[:_SURELY_COUNTING]) and _counts_in_ones(cells)


def _counts_in_ones(cells: np.ndarray) -> bool:
    numbers = guess_numbers(cells)
    return bool((numbers == numbers[0] + np.arange(len(numbers))).all())
