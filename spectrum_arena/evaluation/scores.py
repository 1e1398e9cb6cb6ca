"""Policies against the baselines, on the same seeds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from spectrum_arena._support.errors import whole_number
from spectrum_arena._support.estimates import estimate
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import PolicyLike, rivals
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.envs import Scenario, seeds
from spectrum_arena.evaluation.scale import Margins, Scale
from spectrum_arena.evaluation.trials import Measured, Trial

_LIMIT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Evaluation:
    """A policy's mean episode return with its 95% interval, its score, and the model's metrics.

    `score` is (policy − naive) / (expert − naive), or None unless the expert is clearly ahead of
    the naive baseline on these seeds. `exact` and `exact_score` are free of sampling error, where
    the model allows that. `broken_limits` names the metrics that are past the scenario's limits.
    `caveat` is what must be said beside this scenario's score, if anything.

    `margin` is the score less that of `simple`, with its interval from `margin_low` to
    `margin_high`. `simple` is played, and if need be tuned, only when one of them is first read.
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
    caveat: str | None = None

    @property
    def margin(self) -> float | None:
        return self._margins.margin

    @property
    def margin_low(self) -> float | None:
        return self._margins.margin_low

    @property
    def margin_high(self) -> float | None:
        return self._margins.margin_high

    @property
    def exact_margin(self) -> float | None:
        return self._margins.exact_margin

    @property
    def beats_simple(self) -> bool | None:
        """Whether it keeps the limits, and is ahead exactly or at 95%. None if we can't tell."""
        return self._margins.beats_simple

    @cached_property
    def _margins(self) -> Margins:
        scale = vars(self).get("_scale")  # no field, so that results stay plain data
        return Margins() if scale is None else scale.margins(self)

    def to_dict(self, margins: bool = False) -> dict[str, Any]:
        return asdict(self) | (self._margins._asdict() if margins else {})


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
    known = {policy: measured[name] for name, policy in policies.items() if isinstance(policy, str)}
    scale = references and Scale(trial, *references, known.get(SIMPLE))
    return {name: _judge(scenario, result, scale) for name, result in measured.items()}


def _judge(scenario: Scenario, result: Measured, scale: Scale | None) -> Evaluation:
    score = scale.lead(result.returns, scale.naive) if scale else (None, None, None)
    judged = Evaluation(
        *estimate(result.returns),
        *score,
        metrics={name: value.mean for name, value in result.metrics.items()},
        metric_intervals={name: (value.low, value.high) for name, value in result.metrics.items()},
        exact=result.exact,
        exact_score=scale.exact_lead(result.exact, scale.naive) if scale else None,
        broken_limits=breaches(scenario, result),
        returns=tuple(result.returns.tolist()),
        caveat=model_of(scenario).caveat(scenario),
    )
    vars(judged)["_scale"] = scale
    return judged


def breaches(scenario: Scenario, result: Measured) -> tuple[str, ...]:
    """A simulated figure breaks a limit only if its whole interval does."""
    at_least = result.exact or {name: value.low for name, value in result.metrics.items()}
    return broken_limits(scenario, at_least)


def broken_limits(scenario: Scenario, metrics: Mapping[str, float]) -> tuple[str, ...]:
    limits = scenario.limits
    return tuple(name for name in limits if metrics[name] > limits[name] + _LIMIT_TOLERANCE)
