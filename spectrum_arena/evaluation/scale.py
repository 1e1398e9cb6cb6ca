"""The scale that runs from the naive baseline to the expert, and where `simple` stands on it."""

import math
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.estimates import estimate
from spectrum_arena.evaluation.trials import Measured

Interval = tuple[float | None, float | None, float | None]


class Margins(NamedTuple):
    margin: float | None = None
    margin_low: float | None = None
    margin_high: float | None = None
    exact_margin: float | None = None
    beats_simple: bool | None = None


def has_score(naive: np.ndarray, expert: np.ndarray) -> bool:
    """Whether the expert's returns are clearly ahead of the naive baseline's."""
    return bool(estimate(expert - naive).low > 1e-9 * np.abs(expert).max())


def _least_lead(result: Measured, simple: Measured) -> float:
    """Return the low end of the lead over `simple`, in the figure that an exact lead is in."""
    if simple.exact is not None and result.profits is not None and simple.profits is not None:
        return estimate(result.profits - simple.profits).low
    return estimate(result.returns - simple.returns).low


class Scale(NamedTuple):
    naive: Measured
    expert: Measured

    def lead(self, result: Measured, over: Measured) -> Interval:
        if not has_score(self.naive.returns, self.expert.returns):
            return None, None, None
        return estimate(result.returns - over.returns, self.expert.returns - self.naive.returns)

    def exact_lead(self, result: Measured, over: Measured) -> float | None:
        earnings = [each.exact_earnings for each in (result, over, self.naive, self.expert)]
        if None in earnings:
            return None
        earned, other, least, best = np.array(earnings, float).tolist()
        clear = best > least and not math.isclose(best, least, rel_tol=1e-9)
        return (earned - other) / (best - least) if clear else None

    def margins(self, result: Measured, simple: Measured, keeps_limits: bool) -> Margins:
        exact = self.exact_lead(result, simple)
        least = _least_lead(result, simple) if exact is None else exact
        beats = None if math.isnan(least) else least > 1e-9 and keeps_limits
        return Margins(*self.lead(result, simple), exact, beats)
