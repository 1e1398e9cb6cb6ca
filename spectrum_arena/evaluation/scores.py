"""Policies against the baselines, on the same seeds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from spectrum_arena._support.errors import TooLargeError, warn, whole_number
from spectrum_arena._support.estimates import estimate
from spectrum_arena.baselines.tabulation import NotTabularError
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import largest_gains, model_of, tracks_of
from spectrum_arena.catalogue.policies import PolicyLike, is_self, profile, rivals, simple_is_ready
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, COOPERATE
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
    `margin_high`. `beats_simple` needs every limit kept, and a lead that is exact or clear at 95%.
    `simple_track` names the track that this `simple` is tuned for; on "compete", to beat it is to
    be exactly less exploitable. These are None on a scenario whose `simple` hasn't been tuned:
    `baseline(scenario, "simple")`
    does that. `deterministic` is False if the policy sampled its actions. The mean of the `returns`
    has its interval from `low` to `high`, the score from `score_low` to `score_high`, and the
    metrics in `metric_intervals`. `exact_margin` has no sampling error.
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
    margin: float | None = None
    margin_low: float | None = None
    margin_high: float | None = None
    exact_margin: float | None = None
    beats_simple: bool | None = None
    deterministic: bool = True
    simple_track: str | None = None

    def to_dict(self, margins: bool = False) -> dict[str, Any]:
        left_out = () if margins else (*Margins._fields, "simple_track")
        return {key: value for key, value in asdict(self).items() if key not in left_out}


def evaluate(
    scenario: Source,
    policy: PolicyLike,
    episodes: int = 100,
    seed: int = 0,
    opponents: PolicyLike = "expert",
    *,
    deterministic: bool | None = None,
    **overrides: Any,
) -> Evaluation:
    """Play `policy` in the first seat, for `episodes` episodes with seeds from `seed` on.

    With `opponents="self"` it fills every seat, and its return is the mean over them.
    `deterministic` makes it take its most likely action, or sample one. By default only a run that
    was trained to be `randomised` samples. `scenario` and `overrides` are as for `load`.
    """
    scenario, named = load(scenario, **overrides), {"policy": policy}
    results = compare(scenario, named, episodes, seed, opponents, deterministic=deterministic)
    return results["policy"]


def compare(
    scenario: Source,
    policies: Mapping[str, PolicyLike],
    episodes: int = 100,
    seed: int = 0,
    opponents: PolicyLike = "expert",
    *,
    deterministic: bool | None = None,
    **overrides: Any,
) -> dict[str, Evaluation]:
    """`evaluate` for several named `policies`, with the baselines played only once.

    `scenario`, `episodes`, `seed`, `opponents`, `deterministic` and `overrides` are as there.
    """
    return compared(load(scenario, **overrides), policies, episodes, seed, opponents, deterministic)


def compared(
    scenario: Scenario,
    policies: Mapping[str, PolicyLike],
    episodes: int,
    seed: int,
    opponents: PolicyLike,
    deterministic: bool | None,
    track: str | None = None,
) -> dict[str, Evaluation]:
    """`compare`, with a track's own `simple`."""
    scenario, seed = scenario.for_evaluation(), whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    track = track or track_among(scenario, opponents)
    trial = Trial(scenario, rivals(scenario, opponents), episodes, seed, deterministic, track)
    measured = {name: trial.measure(policy) for name, policy in policies.items()}
    if deterministic is not None and all(
        result.deterministic != deterministic for result in measured.values()
    ):
        warn(f"deterministic={deterministic} has no effect: these policies have one way to play")
    references = trial.references()
    scale = references and Scale(*references)
    simple = trial.measure(SIMPLE) if scale and simple_is_ready(scenario, track) else None
    results = {name: _judge(scenario, result, scale, simple) for name, result in measured.items()}
    if simple is None:
        return results
    for name, result in results.items():
        results[name] = replace(result, simple_track=track)
        if track == COMPETE:
            beats = _is_less_exploitable(trial, policies[name])
            results[name] = replace(results[name], beats_simple=beats)
    return results


def track_among(scenario: Scenario, opponents: PolicyLike) -> str:
    """Return the track whose `simple` a policy is held to. In every seat, it earns their mean."""
    if not is_self(opponents):
        return CONTROL
    tracks = tracks_of(scenario)
    return next((track for track in (COOPERATE, COMPETE) if track in tracks), CONTROL)


def _is_less_exploitable(trial: Trial, policy: PolicyLike) -> bool | None:
    """Compare the policy with `simple`; None if there is no exact best response to it."""
    scenario = trial.scenario
    tables = [profile(scenario, each, trial.deterministic, COMPETE) for each in (policy, SIMPLE)]
    try:
        ours, simples = (largest_gains(scenario, at, trial.episodes, trial.seed) for at in tables)
    except (NotTabularError, TooLargeError):
        return None
    lead = simples - ours
    return bool((estimate(lead).low if lead.ndim else lead) > 1e-9)


def _judge(
    scenario: Scenario, result: Measured, scale: Scale | None, simple: Measured | None
) -> Evaluation:
    broken = breaches(scenario, result)
    margins = scale.margins(result, simple, not broken) if scale and simple else Margins()
    return Evaluation(
        *estimate(result.returns),
        *(scale.lead(result, scale.naive) if scale else (None, None, None)),
        metrics={name: value.mean for name, value in result.metrics.items()},
        metric_intervals={name: (value.low, value.high) for name, value in result.metrics.items()},
        exact=result.exact,
        exact_score=scale.exact_lead(result, scale.naive) if scale else None,
        broken_limits=broken,
        returns=tuple(result.returns.tolist()),
        caveat=model_of(scenario).caveat(scenario),
        deterministic=result.deterministic,
        **margins._asdict(),
    )


def breaches(scenario: Scenario, result: Measured) -> tuple[str, ...]:
    """A simulated figure breaks a limit only if its whole interval does."""
    at_least = result.exact or {name: value.low for name, value in result.metrics.items()}
    return broken_limits(scenario, at_least)


def broken_limits(scenario: Scenario, metrics: Mapping[str, float]) -> tuple[str, ...]:
    limits = scenario.limits
    return tuple(name for name in limits if metrics[name] > limits[name] + _LIMIT_TOLERANCE)
