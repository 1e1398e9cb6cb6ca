"""Rows of infos as dicts, which for a batch can take longer to make than the step did."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from spectrum_arena._support.kernels import kernel

_BITS, _DIGITS = 3, 20  # of the code for a row's counts
_MOST_TEMPLATES, _FEW_ROWS = 4096, 32


class InfoDicts(dict[int, dict[str, Any]]):
    """Most infos are small counts, in few patterns. Copying a dict is quicker than filling one."""

    def __init__(self, keys: tuple[str, ...]) -> None:
        self._keys = keys

    def of(self, values: np.ndarray) -> list[dict[str, Any]]:
        """A new dict for each row."""
        if len(values) < _FEW_ROWS:
            return _spelled_out(self._keys)(values.tolist())
        codes, others = np.zeros(len(values), np.int64), np.empty(len(self._keys), np.int64)
        count = _code_counts(values, codes, others)
        if 2 * count > len(self._keys):
            return _spelled_out(self._keys)(values.tolist())
        infos = list(map(dict.copy, map(self.__getitem__, codes.tolist())))
        for column in others[:count].tolist():
            key, own = self._keys[column], values[:, column].tolist()
            for row, info in enumerate(infos):
                info[key] = own[row]
        return infos

    def __missing__(self, code: int) -> dict[str, Any]:
        if len(self) >= _MOST_TEMPLATES:
            self.clear()
        digits = (code >> _BITS * column & (1 << _BITS) - 1 for column in range(len(self._keys)))
        self[code] = template = dict(zip(self._keys, map(float, digits), strict=True))
        return template


@lru_cache(maxsize=64)
def _spelled_out(keys: tuple[str, ...]) -> Callable[[list], list[dict[str, Any]]]:
    """Written as source, as `dataclasses` does: `{"a": x}` takes a third of `dict(zip(...))`."""
    names = [f"v{column}" for column in range(len(keys))]
    items = ", ".join(f"{str(key)!r}: {name}" for key, name in zip(keys, names, strict=True))
    return eval(f"lambda rows: [{{{items}}} for [{', '.join(names)}] in rows]")


@kernel
def _code_counts(values: np.ndarray, codes: np.ndarray, others: np.ndarray) -> int:
    """Give each column of small counts a digit of `codes`. List the `others`, and count them."""
    count = 0
    for column in range(values.shape[1]):
        small = column < _DIGITS
        for row in range(len(values)):
            value = values[row, column]
            small &= (value >= 0) & (value < 1 << _BITS) & (value == np.floor(value))
        for row in range(len(values) * small):
            codes[row] += int(values[row, column]) << _BITS * column
        others[count] = column
        count += not small
    return count
