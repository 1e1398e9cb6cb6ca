"""Does one job of the benchmark: it measures one run of one policy, on one task."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from spectrum_arena._support.errors import InputWarning
from spectrum_arena._support.executors import ONE_AT_A_TIME
from spectrum_arena._support.jobs import Record, RecordStore
from spectrum_arena.agents.sb3_models import InWrappers
from spectrum_arena.benchmark.entrants import Player
from spectrum_arena.benchmark.suite import EXPERTS, FIRST_SEED, Suite, Task
from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.policies import PolicyLike, profile
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.evaluation.exploitability import Deviations
from spectrum_arena.evaluation.measurement import Measurement
from spectrum_arena.evaluation.skills import REFERENCES, measure_reference
from spectrum_arena.evaluation.trials import Trial

Records = dict[str, dict[str, list[Record]]]  # by task and policy, one for each run
_FEW_EPISODES = 16


@dataclass(frozen=True)
class Job:
    """One run of one policy on one task."""

    key: str  # the same for the same work
    task: Task
    player: Player
    deterministic: bool | None = None

    def __str__(self) -> str:
        return self.task.name


class _Value(BaseModel):
    exact: float | None
    samples: list[float] | None
    rates: list[float] | None = None
    broken_limits: list[str]
    deterministic: bool
    is_lower_bound: bool


class _TrackRecord(BaseModel):
    value: _Value | None


class _Exploitability(BaseModel):
    value: float
    reach: float
    method: str


class _LineupsRecord(BaseModel):
    returns: dict[str, list[float]]
    broken_limits: list[str]
    exploitability: _Exploitability | None
    deterministic: bool


def open_store(folder: Path, suite: Suite) -> RecordStore:
    """Return the store in a benchmark's folder, which checks for the fields that a job gives."""
    form = _TrackRecord if suite.has_tracks else _LineupsRecord
    return RecordStore(folder / "pieces", "spectrum-arena benchmark piece", form)


def carry_out(job: Job) -> Record:
    """Measure the job's policy, and return what is kept of it."""
    with ONE_AT_A_TIME, job.player.policy(job.task) as policy:
        if job.task.track is None:
            return _against_each_lineup(job, policy)
        if policy is None:  # the user's function stays out of this task
            return {"value": None}
        return {"value": _value(job, job.task.track, policy).to_record()}


def _value(job: Job, track: str, policy: PolicyLike) -> Measurement:
    task = job.task
    scenario = task.scenario.for_evaluation()
    trial = partial(Trial, scenario, seed=FIRST_SEED, track=track, deterministic=job.deterministic)
    if (name := job.player.baseline) in REFERENCES and job.deterministic is None:
        return task.shipped_reference(name) or measure_reference(trial(task.episodes), name)
    # Only a policy that has no exact value needs all the episodes.
    floor = task.shipped_reference(SIMPLE)
    if floor and floor.is_exact and floor.returns is not None:
        measured = trial(_FEW_EPISODES).measure(policy)
        if measured.is_exact:
            return replace(measured, returns=None)
    return trial(task.episodes).measure(policy)


def _against_each_lineup(job: Job, policy: PolicyLike) -> Record:
    task = job.task
    scenario = task.scenario.for_evaluation()
    measured = {}
    for name, opponents in task.opponents().items():
        trial = Trial(
            scenario,
            task.episodes,
            FIRST_SEED,
            opponents=opponents,
            deterministic=job.deterministic,
        )
        measured[name] = trial.measure(policy)
    return {
        "returns": {name: each.to_record()["samples"] for name, each in measured.items()},
        "broken_limits": list(measured[EXPERTS].broken_limits),
        "exploitability": _exploitability(job, policy),
        "deterministic": measured[EXPERTS].deterministic,
    }


def _exploitability(job: Job, policy: PolicyLike) -> dict[str, Any] | None:
    """Measure it only where the model has a best response, since a lower bound ranks nothing."""
    task = job.task
    if isinstance(policy, InWrappers):
        return None
    policies = profile(task.scenario, policy, job.deterministic)
    deviations = Deviations(Answers(task.scenario), policies, task.episodes, FIRST_SEED)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the record tells it
        found = deviations.by_solver(lower_bounds=False)
    if found is None:
        return None
    worst = max(found.gains.values())
    return {"value": found.value, "reach": worst.high - worst.mean, "method": found.method}
