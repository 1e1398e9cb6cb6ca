"""This module suggests a `tx_range` for a list of routers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spectrum_arena.measurements.options import MAX_LINKS
from spectrum_arena.measurements.routers import joining_range

_BOUNDARY = 1 + 1e-9  # a network's ranges include their boundary, whatever the rounding


def link_lengths(routers: Sequence[dict[str, Any]], most_bands: int) -> np.ndarray:
    """Return the metres between each two routers, or infinity where they can have no link."""
    positions = np.array([(router["x"], router["y"]) for router in routers])
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    usable = np.zeros((len(routers), most_bands), bool)
    for number, router in enumerate(routers):
        if router.get("radios") != 0:
            usable[number, router.get("bands", slice(None))] = True
    may_link = usable @ usable.T
    np.fill_diagonal(may_link, False)
    return np.where(may_link, distances, np.inf)


def suggest_range(lengths: np.ndarray) -> int | None:
    """Return the least range that joins as many routers as the limit on links allows.

    The range is in whole metres. It is None if even one metre gives too many links.
    """
    from scipy.sparse.csgraph import minimum_spanning_tree

    whole_metres = np.ceil(lengths).clip(min=1)
    # Islands merge only at the lengths of the shortest tree's links. A 0 stands for no link.
    tree = minimum_spanning_tree(np.where(np.isfinite(whole_metres), whole_metres, 0))
    for reach in sorted({1.0, *tree.data}, reverse=True):
        if (lengths <= reach * _BOUNDARY).sum() <= MAX_LINKS:
            return int(reach)
    return None


def describe_range(lengths: np.ndarray, reach: int) -> str:
    """Say whether the suggested range joins all routers, and if it doesn't, why."""
    needed = joining_range(lengths)
    if needed <= reach:
        return f"a tx_range of {reach} m joins all routers"
    if needed == np.inf:
        return "no tx_range joins all routers, since some share no band with the rest"
    return (
        f"joining all routers takes {needed:.0f} m, which gives over {MAX_LINKS:,} links, so the "
        "tx_range below leaves islands; routers_near and routers_count choose fewer routers"
    )
