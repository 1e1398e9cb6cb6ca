"""Chapter 3's two heuristics. Both go through the sessions in groups, by falling bid over rate."""

from collections.abc import Callable, Iterator

import numpy as np

# These are the book's settings.
GROUP_SIZE = 3
THRESHOLD = 0.7

# Given each session's fixed level (NaN if free) and which of the free must be whole, the best
# levels, or None if there are none.
Solver = Callable[[np.ndarray, np.ndarray], np.ndarray | None]


def _windows(ratios: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each group, and flags on its window: the group and the next, its auxiliary set."""
    order = np.argsort(-ratios, kind="stable")
    for first in range(0, len(order), GROUP_SIZE):
        window = np.isin(np.arange(len(order)), order[first : first + 2 * GROUP_SIZE])
        yield order[first : first + GROUP_SIZE], window


def brf(ratios: np.ndarray, solve: Solver) -> np.ndarray:
    """Run Algorithm 1: make a window whole, relax the later sessions, and fix its first group."""
    fixed = np.full(len(ratios), np.nan)
    for group, window in _windows(ratios):
        levels = solve(fixed, window)
        if levels is None:
            break
        fixed[group] = np.rint(levels[group])
    return fixed == 1


def crf(ratios: np.ndarray, bids: np.ndarray, relaxed: np.ndarray, solve: Solver) -> np.ndarray:
    """Run Section 3.4.2: round the relaxation, then solve each window with the rest fixed.

    The book doesn't say what to do when the rounded sessions don't fit. We drop the least-carried
    one until they do.
    """
    best = relaxed > THRESHOLD
    nothing = np.zeros(len(ratios), bool)
    while best.any() and solve(best * 1.0, nothing) is None:
        least_carried = np.where(best, relaxed, 2).argmin()
        best[least_carried] = False
    for _, window in _windows(ratios):
        levels = solve(np.where(window, np.nan, best), window)
        if levels is not None and bids @ np.rint(levels) > bids @ best:
            best = levels > 0.5
    return best
