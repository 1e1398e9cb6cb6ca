"""The scale that runs from the naive baseline to the expert, and where `simple` stands on it."""

import math
import pickle
import warnings
from copy import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputWarning
from spectrum_arena._support.estimates import estimate
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.evaluation.trials import Measured, Trial

if TYPE_CHECKING:
    from spectrum_arena.evaluation.scores import Evaluation

Interval = tuple[float | None, float | None, float | None]


class Margins(NamedTuple):
    margin: float | None = None
    margin_low: float | None = None
    margin_high: float | None = None
    exact_margin: float | None = None
    beats_simple: bool | None = None


class Scale:
    """It keeps its trial, so that `simple` can be played later, if anyone asks."""

    def __init__(
        self, trial: Trial, naive: Measured, expert: Measured, simple: Measured | None
    ) -> None:
        self._trial: Trial | None = trial
        self.naive, self._expert, self._simple = naive, expert, simple

    def lead(self, returns: np.ndarray, over: Measured) -> Interval:
        """Undefined unless the expert is clearly ahead of the naive baseline."""
        gap = self._expert.returns - self.naive.returns
        if estimate(gap).low > 1e-9 * np.abs(self._expert.returns).max():
            return estimate(returns - over.returns, gap)
        return None, None, None

    def exact_lead(self, exact: dict[str, float] | None, over: Measured) -> float | None:
        metrics = (exact, over.exact, self.naive.exact, self._expert.exact)
        if not all(metrics):
            return None
        own, other, least, best = (next(iter(each.values())) for each in metrics if each)
        clear = best > least and not math.isclose(best, least, rel_tol=1e-9)
        return (own - other) / (best - least) if clear else None

    def margins(self, result: "Evaluation") -> Margins:
        if (simple := self._simple or self._play_simple()) is None:
            warnings.warn(
                "no margin, since the opponents don't play now as they did; name 'simple' among "
                "the policies of sa.compare to have it played at once",
                InputWarning,
                stacklevel=5,
            )
            return Margins()
        returns, exact = np.array(result.returns), self.exact_lead(result.exact, simple)
        least = estimate(returns - simple.returns).low if exact is None else exact
        beats = None if math.isnan(least) else least > 1e-9 and not result.broken_limits
        return Margins(*self.lead(returns, simple), exact, beats)

    def _play_simple(self) -> Measured | None:
        trial = self._trial
        if trial is None:
            return None
        if trial.others:  # they are the caller's, and may have gone on learning
            again = Trial(trial.scenario, trial.others, trial.episodes, trial.seed).measure("naive")
            if not np.allclose(again.returns, self.naive.returns):
                return None
        self._simple, self._trial = trial.measure(SIMPLE), None
        return self._simple

    def __getstate__(self) -> dict[str, Any]:
        """A result can be pickled, even if the opponents can't."""
        try:
            pickle.dumps(self._trial)
        except Exception:  # the caller's objects, which can fail in any way
            return vars(self) | {"_trial": None}
        return copy(vars(self))
