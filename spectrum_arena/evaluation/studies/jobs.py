"""A study's unit of work: one policy, measured at one point."""

import math
import uuid
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from spectrum_arena._support.cache import digest, file_digests
from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena._support.estimates import Estimate, estimate
from spectrum_arena._support.jobs import Record
from spectrum_arena._version import __version__
from spectrum_arena.agents.network import StoredPolicy
from spectrum_arena.catalogue import pretrained
from spectrum_arena.catalogue.answers import require_track
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.policies import PolicyLike, is_baseline, is_self, profile, rivals
from spectrum_arena.catalogue.simple import code_of_model
from spectrum_arena.catalogue.solver import EXACT, LOWER_BOUND
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL
from spectrum_arena.envs import Scenario, seeds
from spectrum_arena.envs.lineup import MAX_EPISODES
from spectrum_arena.evaluation.measurement import REGRETS, Measurement
from spectrum_arena.evaluation.scores import track_among
from spectrum_arena.evaluation.studies.grid import Point
from spectrum_arena.evaluation.trials import Trial

SIMULATED = "simulated"
RETURN = "return"
EXPLOITABILITY = "exploitability"


@dataclass(frozen=True)
class Conditions:
    """What all of a study's policies meet alike. The attributes are as for a `Trial`."""

    episodes: int
    seed: int = 0
    opponents: PolicyLike = "expert"
    seat: int = 0
    track: str | None = None
    deterministic: bool | None = None

    def __post_init__(self) -> None:
        whole_number("episodes", self.episodes, 1, MAX_EPISODES)
        whole_number("seed", self.seed, 0, seeds.MAX_CHOSEN)
        if self.deterministic not in (None, True, False):
            raise InputError(
                f"deterministic must be True, False or None, not {self.deterministic!r}"
            )


@dataclass(frozen=True)
class Job:
    """One policy at one point. It `can_resume` if its key covers all that the policies do."""

    key: str
    point: Point
    name: str
    policy: PolicyLike
    conditions: Conditions
    can_resume: bool

    def __str__(self) -> str:
        return f"{self.name} at {self.point}"


class _Metric(BaseModel):
    mean: float | None
    low: float | None
    high: float | None
    method: str


class Result(BaseModel):
    """What is kept of a job."""

    metrics: dict[str, _Metric]
    broken_limits: list[str]


def plan_job(point: Point, name: str, policy: PolicyLike, conditions: Conditions) -> Job:
    """Return the job, or refuse a policy that can't play at the point. Nothing is solved yet."""
    scenario = point.scenario.for_evaluation()
    try:
        _check_seating(scenario, conditions)
    except InputError as error:
        raise InputError(f"at {point}: {error}") from None
    track = conditions.track or track_among(scenario, conditions.opponents)
    players = [_identify(scenario, policy, track, f"{name} can't play at {point}")]
    if is_self(conditions.opponents):
        players.append("self")
    else:
        refusal = f"the opponents can't play at {point}"
        players.append(_identify(scenario, conditions.opponents, CONTROL, refusal))
    if None in players:
        return Job(uuid.uuid4().hex, point, name, policy, conditions, can_resume=False)
    portable, data = scenario.portable()
    game = [portable.model_dump(mode="json"), file_digests(data), code_of_model(scenario)]
    play = [int(conditions.episodes), int(conditions.seed), int(conditions.seat)]
    key = digest([__version__, game, players, play, conditions.track, conditions.deterministic])
    return Job(key, point, name, policy, conditions, can_resume=True)


def is_rule_or_solver(scenario: Scenario, policy: PolicyLike) -> bool:
    """Say whether the policy is a baseline that is made anew for each scenario."""
    return is_baseline(scenario, policy) and policy not in pretrained.NAMES


def _check_seating(scenario: Scenario, conditions: Conditions) -> None:
    whole_number("seat", conditions.seat, 0, len(interface_of(scenario).agents) - 1)
    if is_self(conditions.opponents):
        rivals(scenario, conditions.opponents, conditions.seat)
    if conditions.track is not None:
        require_track(scenario, conditions.track, scored=False)


def _identify(scenario: Scenario, policy: PolicyLike, track: str, refusal: str) -> Any:
    """Return a baseline's name or a digest of weights, or None for a user's own object."""
    if is_rule_or_solver(scenario, policy):
        return policy
    try:
        seated = profile(scenario, policy, track=track)
    except InputError as error:
        raise InputError(f"{refusal}: {error}") from None
    files = {}
    for seat, member in enumerate(seated):
        if not isinstance(member, StoredPolicy):
            return None
        if seat == 0 or member is not seated[0]:
            files[str(seat)] = member.to_bytes()
    return file_digests(files)


def carry_out(job: Job) -> Record:
    """Measure the job's policy, and return its `Result`."""
    try:
        return _measure(job)
    except InputError as error:
        raise type(error)(f"{job}: {error}") from None


def estimate_of(metric: Record) -> Estimate:
    """Return a stored metric's estimate. JSON keeps what is undefined as null."""
    numbers = (metric[field] for field in Estimate._fields)
    return Estimate(*(math.nan if number is None else number for number in numbers))


def _measure(job: Job) -> Record:
    conditions = job.conditions
    scenario = job.point.scenario.for_evaluation()
    trial = Trial(
        scenario,
        conditions.episodes,
        conditions.seed,
        opponents=conditions.opponents,
        seat=conditions.seat,
        track=conditions.track or track_among(scenario, conditions.opponents),
        deterministic=conditions.deterministic,
    )
    earnings = trial.measure_earnings(job.policy)
    metrics = _metrics_of(earnings, trial.answers.figure)
    if conditions.track == COMPETE:
        metrics = {EXPLOITABILITY: _value_of(trial.measure(job.policy))} | metrics
    return {"metrics": metrics, "broken_limits": list(earnings.broken_limits)}


def _metrics_of(earnings: Measurement, figure: str) -> dict[str, Record]:
    """Return each metric by the best method that gives it. `figure` is the optimised one."""
    metrics = {}
    # Where a model has a rate, returns would mislead, since a busier episode covers less time.
    if figure not in earnings.metrics and earnings.returns is not None:
        metrics[RETURN] = _metric(estimate(earnings.returns), SIMULATED)
    for name, simulated in earnings.metrics.items():
        metrics[name] = _metric(simulated, SIMULATED)
    for name, exact in (earnings.exact_metrics or {}).items():
        metrics[name] = _metric(Estimate(exact, exact, exact), EXACT)
    if earnings.is_rate:
        metrics[figure] = _value_of(earnings)
    return metrics


def _value_of(measured: Measurement) -> Record:
    if measured.is_lower_bound:
        return _metric(measured.interval, LOWER_BOUND)
    if measured.is_exact:
        return _metric(measured.interval, EXACT)
    return _metric(measured.interval, REGRETS if measured.method == REGRETS else SIMULATED)


def _metric(value: Estimate, method: str) -> Record:
    return value._asdict() | {"method": method}
