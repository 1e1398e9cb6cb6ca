"""Policies against the baselines, on the same seeds."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputWarning, TooLargeError, whole_number
from spectrum_arena._support.estimates import Estimate, estimate
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import PolicyLike, profile, rivals
from spectrum_arena.envs import Predictor, Scenario, seeds
from spectrum_arena.envs.lineup import Episodes, play

_LIMIT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Evaluation:
    """A policy's mean episode return with its 95% interval, its score, and the model's metrics.

    `score` is (policy − naive) / (expert − naive), or None unless the expert is clearly ahead of
    the naive baseline on these seeds. `exact` and `exact_score` are free of sampling error, where
    the model allows that. `broken_limits` names the metrics that are past the scenario's limits.
    """

    mean: float
    low: float
    high: float
    score: float | None
    score_low: float | None
    score_high: float | None
    metrics: dict[str, float]
    metric_intervals: dict[str, tuple[float, float]]
    exact: dict[str, float] | None
    exact_score: float | None
    broken_limits: tuple[str, ...]
    returns: tuple[float, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def evaluate(
    scenario: Source,
    policy: PolicyLike,
    episodes: int = 100,
    seed: int = 0,
    opponents: PolicyLike = "expert",
    **overrides: Any,
) -> Evaluation:
    """Play `policy` in the first seat, one episode for each seed from `seed` on.

    With `opponents="self"` it fills every seat, and its return is the mean over them.
    """
    return compare(scenario, {"policy": policy}, episodes, seed, opponents, **overrides)["policy"]


def compare(
    scenario: Source,
    policies: Mapping[str, PolicyLike],
    episodes: int = 100,
    seed: int = 0,
    opponents: PolicyLike = "expert",
    **overrides: Any,
) -> dict[str, Evaluation]:
    """`evaluate` for several named policies, with the baselines played only once."""
    scenario = load(scenario, **overrides).for_evaluation()
    seed = whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    trial = Trial(scenario, rivals(scenario, opponents), episodes, seed)
    measured = {name: trial.measure(policy) for name, policy in policies.items()}
    references = trial.references()
    return {name: _judge(scenario, result, references) for name, result in measured.items()}


class Measured(NamedTuple):
    returns: np.ndarray
    metrics: dict[str, Estimate]
    exact: dict[str, float] | None


class Trial:
    """Fixed seeds and opponents, on which any number of policies can be measured."""

    def __init__(
        self, scenario: Scenario, others: list[Predictor] | None, episodes: int, seed: int
    ) -> None:
        self._scenario, self._others = scenario, others
        self._episodes, self._seed = episodes, seed
        self._baselines: dict[str, Measured] = {}

    def play(self, table: Sequence[Predictor]) -> Episodes:
        """The episodes, with each one's return averaged over the seats that `table` fills."""
        scenario = self._scenario
        own = slice(None if self._others is None else 1)
        policies = [*table[own], *(self._others or ())]
        played = play(
            model_of(scenario).simulator, scenario, policies, self._episodes, self._seed, own
        )
        return Episodes(played.returns[:, own].mean(axis=1), played.metrics)

    def measure(self, policy: PolicyLike) -> Measured:
        if not isinstance(policy, str):
            return self._measure(policy)
        name = getattr(self._scenario, policy) if policy in ("expert", "naive") else policy
        if name not in self._baselines:
            self._baselines[name] = self._measure(name)
        return self._baselines[name]

    def references(self) -> tuple[Measured, Measured] | None:
        """The naive baseline and the expert, or None if the expert is too large to compute."""
        try:
            return self.measure("naive"), self.measure("expert")
        except TooLargeError as error:
            warnings.warn(f"no score, since {error}", InputWarning, stacklevel=2)
            return None

    def _measure(self, policy: PolicyLike) -> Measured:
        table = profile(self._scenario, policy)
        exact = model_of(self._scenario).exact
        return Measured(*self.play(table), exact(self._scenario, table[0]) if exact else None)


def _judge(
    scenario: Scenario, result: Measured, references: tuple[Measured, Measured] | None
) -> Evaluation:
    score: tuple[float | None, float | None, float | None] = (None, None, None)
    exact_score = None
    if references is not None:
        naive, expert = references
        gap = expert.returns - naive.returns
        if estimate(gap).low > 1e-9 * np.abs(expert.returns).max():
            score = estimate(result.returns - naive.returns, gap)
        if result.exact and naive.exact and expert.exact:
            own, least, best = (
                next(iter(e.values())) for e in (result.exact, naive.exact, expert.exact)
            )
            if best > least and not math.isclose(best, least, rel_tol=1e-9):
                exact_score = (own - least) / (best - least)
    # A simulated figure breaks a limit only if its whole interval does.
    at_least = result.exact or {name: value.low for name, value in result.metrics.items()}
    return Evaluation(
        *estimate(result.returns),
        *score,
        metrics={name: value.mean for name, value in result.metrics.items()},
        metric_intervals={name: (value.low, value.high) for name, value in result.metrics.items()},
        exact=result.exact,
        exact_score=exact_score,
        broken_limits=broken_limits(scenario, at_least),
        returns=tuple(result.returns.tolist()),
    )


def broken_limits(scenario: Scenario, metrics: Mapping[str, float]) -> tuple[str, ...]:
    limits = scenario.limits
    return tuple(name for name in limits if metrics[name] > limits[name] + _LIMIT_TOLERANCE)
