"""An equilibrium of a game of two players, by Lemke and Howson's method in exact arithmetic.

Whole numbers and the lexicographic ratio test make it end on any table, however many ties it has.
"""

import numpy as np


def lemke_howson(payoffs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each player's chances, for whole payoffs (rows, columns, 2), from the first row."""
    rows, columns, _ = payoffs.shape
    positive = np.frompyfunc(int, 1, 1)(payoffs - payoffs.min() + 1)
    # Labels number the rows and then the columns. Each player's chances are bounded by what the
    # other earns against them.
    sides = (
        _Tableau(positive[..., 1].T, range(rows), range(rows, rows + columns)),
        _Tableau(positive[..., 0], range(rows, rows + columns), range(rows)),
    )
    label = sides[0].pivot(0)
    turn = 1
    while label != 0:
        label = sides[turn].pivot(label)
        turn = 1 - turn
    return sides[0].chances(), sides[1].chances()


class _Tableau:
    """A tableau describes the polytope {x ≥ 0: limits · x ≤ 1}.

    Each row has a number for each label, and then the bound.
    """

    def __init__(self, limits: np.ndarray, labels: range, slacks: range) -> None:
        self._labels = labels
        self._basis = list(slacks)
        self._divisor = 1
        self._tie_order = [-1, *slacks]
        self._rows = np.zeros((len(slacks), len(labels) + len(slacks) + 1), object)
        self._rows[:, labels] = limits
        self._rows[range(len(slacks)), slacks] = 1
        self._rows[:, -1] = 1

    def pivot(self, label: int) -> int:
        """Bring a label into the basis, and return the one that leaves."""
        rows = self._rows
        column = self._rows[:, label]
        place = self._choose_pivot_row(column)
        self._rows = (rows * column[place] - np.outer(column, rows[place])) // self._divisor
        self._rows[place] = rows[place]
        self._divisor = column[place]
        leaving = self._basis[place]
        self._basis[place] = label
        return leaving

    def _choose_pivot_row(self, column: np.ndarray) -> int:
        """Return the row that wins the lexicographic minimum ratio test."""
        rows = self._rows
        best, *others = np.flatnonzero(column > 0)
        for other in others:
            for key in self._tie_order:
                # The ratios are cross-multiplied, so that they stay whole.
                gap = rows[other, key] * column[best] - rows[best, key] * column[other]
                if gap < 0:
                    best = other
                if gap != 0:
                    break
        return int(best)

    def chances(self) -> np.ndarray:
        """Return the current vertex, scaled to sum to 1."""
        values = dict(zip(self._basis, self._rows[:, -1], strict=True))
        weights = [values.get(label, 0) for label in self._labels]
        return np.array([weight / sum(weights) for weight in weights])
