"""Means and ratios over independent episodes, with 95% intervals, and the IQM over runs."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike


class Estimate(NamedTuple):
    """A value and its 95% interval. NaN stands for undefined."""

    mean: float
    low: float
    high: float


UNDEFINED = Estimate(math.nan, math.nan, math.nan)


def estimate(numerators: ArrayLike, denominators: ArrayLike = 1.0) -> Estimate:
    """Return the ratio of two sums, with a Student-t interval by the delta method.

    With the default denominator this is the plain mean and its usual interval. A lone number in
    place of an array counts as exact, so the ratio of two has an interval of no width.
    """
    top, bottom = np.broadcast_arrays(np.asarray(numerators, float), denominators)
    if bottom.sum() == 0:
        return UNDEFINED
    ratio = float(top.sum() / bottom.sum()) + 0.0  # without a minus sign on zero
    if top.ndim == 0:
        return Estimate(ratio, ratio, ratio)
    count = len(top)
    if count < 2:
        return Estimate(ratio, math.nan, math.nan)
    error = (top - ratio * bottom).std(ddof=1) / math.sqrt(count) / abs(bottom.mean())
    reach = float(scipy.special.stdtrit(count - 1, 0.975) * error)
    return Estimate(ratio, ratio - reach, ratio + reach)


def episode_shares(numerators: ArrayLike, denominators: ArrayLike) -> np.ndarray:
    """Return a figure for each episode, whose mean and interval are those of the ratio of sums."""
    top, bottom = np.broadcast_arrays(np.asarray(numerators, float), denominators)
    ratio = top.sum() / bottom.sum()
    return ratio + (top - ratio * bottom) / bottom.mean()


def iqm(values: ArrayLike, axis: int = -1) -> np.ndarray:
    """Return the interquartile mean as rliable does: without the n // 4 lowest and highest."""
    return scipy.stats.trim_mean(values, 0.25, axis=axis)


def flattened(row: dict[str, Any]) -> dict[str, Any]:
    """Put plain numbers in place of a row's estimates, and their intervals under "intervals"."""
    found = {key: value for key, value in row.items() if isinstance(value, Estimate)}
    intervals = {key: (value.low, value.high) for key, value in found.items()}
    return row | {key: value.mean for key, value in found.items()} | {"intervals": intervals}


def jain_index(amounts: np.ndarray) -> np.ndarray:
    """Return Jain's fairness along the last axis: 1 if all are equal, 1/n if one has all."""
    squares = (amounts**2).sum(axis=-1) * amounts.shape[-1]
    return np.divide(
        amounts.sum(axis=-1) ** 2, squares, out=np.ones_like(squares), where=squares > 0
    )
