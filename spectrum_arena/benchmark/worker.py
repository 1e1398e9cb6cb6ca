"""One piece of the benchmark: one run of one policy, against all of a scenario's opponents."""

import warnings
from dataclasses import dataclass
from typing import Any

from spectrum_arena._support.errors import InputWarning
from spectrum_arena._support.executors import ONE_AT_A_TIME
from spectrum_arena.benchmark.entrants import Player
from spectrum_arena.benchmark.suite import EXPERTS, FIRST_SEED, Task
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import PolicyLike, rivals
from spectrum_arena.evaluation.exploitability import measure_exploitability
from spectrum_arena.evaluation.scores import breaches
from spectrum_arena.evaluation.trials import Trial

Piece = dict[str, Any]


@dataclass(frozen=True)
class Job:
    key: str  # the same for the same work
    task: Task
    player: Player
    deterministic: bool | None = None


def carry_out(job: Job) -> Piece:
    task, scenario = job.task, job.task.scenario.for_evaluation()
    with ONE_AT_A_TIME, job.player.policy(task.scenario) as policy:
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
