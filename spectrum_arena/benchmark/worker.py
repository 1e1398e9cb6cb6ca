"""One piece of the benchmark: one run of one policy, on one task."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import BaseModel, ValidationError

from spectrum_arena._support.errors import InputWarning
from spectrum_arena._support.executors import ONE_AT_A_TIME
from spectrum_arena.benchmark.entrants import Player
from spectrum_arena.benchmark.suite import EXPERTS, FIRST_SEED, Task
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import PolicyLike, rivals
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.evaluation.exploitability import measure_exploitability
from spectrum_arena.evaluation.scores import breaches
from spectrum_arena.evaluation.trials import Trial
from spectrum_arena.evaluation.values import MARKS, Value, mark_on, value_of

Piece = dict[str, Any]
_FEW_EPISODES = 16


@dataclass(frozen=True)
class Job:
    key: str  # the same for the same work
    task: Task
    player: Player
    deterministic: bool | None = None


class _TrackPiece(BaseModel):
    value: Value | None


class _Exploitability(BaseModel):
    value: float
    reach: float
    method: str


class _LineupsPiece(BaseModel):
    returns: dict[str, list[float]]
    broken_limits: list[str]
    exploitability: _Exploitability | None
    deterministic: bool


def is_whole_piece(job: Job, piece: Piece) -> bool:
    """Return whether a stored piece has the fields that `carry_out` gives for the job."""
    form = _TrackPiece if job.task.track else _LineupsPiece
    try:
        form.model_validate(piece)
    except ValidationError:
        return False
    return True


def carry_out(job: Job) -> Piece:
    with ONE_AT_A_TIME, job.player.policy(job.task) as policy:
        if job.task.track is None:
            return _against_each_lineup(job, policy)
        if policy is None:  # the user's function stays out of this task
            return {"value": None}
        return {"value": _value(job, job.task.track, policy)._asdict()}


def _value(job: Job, track: str, policy: PolicyLike) -> Value:
    task = job.task
    if (mark := job.player.baseline) in MARKS and job.deterministic is None:
        shipped = task.shipped_mark(mark)
        return shipped or mark_on(task.scenario, track, mark, task.episodes, FIRST_SEED)
    play = partial(
        value_of, task.scenario, track, policy, seed=FIRST_SEED, deterministic=job.deterministic
    )
    # Only a policy that has no exact value needs all the episodes.
    floor = task.shipped_mark(SIMPLE)
    could_be_exact = floor and floor.exact is not None and floor.samples
    if could_be_exact and (found := play(_FEW_EPISODES)).exact is not None:
        return found._replace(samples=None)
    return play(task.episodes)


def _against_each_lineup(job: Job, policy: PolicyLike) -> Piece:
    task, scenario = job.task, job.task.scenario.for_evaluation()
    measured = {
        name: Trial(
            scenario, rivals(scenario, others), task.episodes, FIRST_SEED, job.deterministic
        ).measure(policy)
        for name, others in task.opponents().items()
    }
    is_exact = measured[EXPERTS].exact is not None
    return {
        "returns": {name: each.returns.tolist() for name, each in measured.items()},
        "broken_limits": list(breaches(scenario, measured[EXPERTS])),
        "exploitability": _exploitability(job, policy, is_exact),
        "deterministic": measured[EXPERTS].deterministic,
    }


def _exploitability(job: Job, policy: PolicyLike, is_exact: bool) -> dict[str, Any] | None:
    """Only where the model has a best response of its own, since a lower bound ranks nothing."""
    task = job.task
    if not (is_exact or model_of(task.scenario).best_response):
        return None
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the piece tells it
        found = measure_exploitability(
            task.scenario,
            policy,
            task.episodes,
            FIRST_SEED,
            None,
            lambda *_: None,
            job.deterministic,
        )
    worst = max(found.gains.values())
    return {"value": found.value, "reach": worst.high - worst.mean, "method": found.method}
