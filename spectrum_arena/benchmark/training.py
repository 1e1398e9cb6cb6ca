"""Trains one method on every task of a suite."""

from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError, warn
from spectrum_arena.agents.algorithms import ALGORITHMS
from spectrum_arena.benchmark.suite import Suite
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.tracks import CONTROL
from spectrum_arena.train.recipes import opponents_on
from spectrum_arena.train.runs import Run, claim, load_run
from spectrum_arena.train.sweeps.driver import run_missing
from spectrum_arena.train.sweeps.plan import Job, SweepFile, jobs_for


def train_suite(
    suite: Suite, method: dict[str, Any], folder: Path, workers: int, scheduler: str | None
) -> list[Run]:
    """`method` has a sweep file's keys. Runs that `folder` holds already are not trained again."""
    file = SweepFile.parse(method | {"scenarios": "the suite's"}, "the method")
    algorithm, unfit = ALGORITHMS.get(file.algorithms[0]), []
    jobs: list[Job] = []
    for task in suite.tasks:
        if algorithm and not isinstance(interface_of(task.scenario).action_space, algorithm.spaces):
            unfit.append(task.name)
            continue
        track = task.track or CONTROL
        opponents = opponents_on(task.scenario, track, None)
        jobs += jobs_for(file, folder, task.scenario, {}, opponents, file.hyper, track)
    if unfit:
        message = f"{file.algorithms[0]} can't act in the spaces of {', '.join(unfit)}"
        warn(f"{message}, so those are left out")
    claim(folder, "benchmark")
    errors = run_missing(jobs, folder, workers, scheduler, progress=True)[1]
    for key, error in errors.items():
        raise InputError(f"{len(errors)} of {len(jobs)} runs failed, such as {key}: {error}")
    return [load_run(folder / "runs" / job.key) for job in jobs]
