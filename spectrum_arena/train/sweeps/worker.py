"""One run of a sweep: files in, files out."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputWarning
from spectrum_arena._support.executors import ONE_AT_A_TIME
from spectrum_arena._support.files import write_files
from spectrum_arena._support.stored import write_record
from spectrum_arena.catalogue.policies import affordable_baselines
from spectrum_arena.catalogue.simple import shipped_rule
from spectrum_arena.evaluation.games import JOINT_FIGURES
from spectrum_arena.evaluation.scores import MARGIN_FIELDS, Evaluation, compare
from spectrum_arena.evaluation.skills import skill
from spectrum_arena.train.runs import OPPONENTS, SCENARIO_FILE, Run
from spectrum_arena.train.sweeps.plan import Job
from spectrum_arena.train.sweeps.results import EARNINGS, RESULT_FILE, RESULT_KIND
from spectrum_arena.train.training import train


def carry_out(job: Job) -> dict[str, bytes]:
    """Train and evaluate, and give the run folder's files."""
    with ONE_AT_A_TIME, tempfile.TemporaryDirectory() as scratch:
        inputs = Path(scratch, "inputs")
        out = Path(scratch, "run")
        write_files(inputs, job.files)
        run = train(
            inputs / SCENARIO_FILE,
            out,
            algorithm=job.recipe.algorithm,
            seed=job.seed,
            steps=job.recipe.steps,
            opponents=inputs / OPPONENTS if job.opponents == OPPONENTS else job.opponents,
            track=job.track,
            settings=job.recipe.settings,
        )
        write_record(out / RESULT_FILE, RESULT_KIND, _result_of(job, run))
        files = (path for path in out.rglob("*") if path.is_file())
        return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def _result_of(job: Job, run: Run) -> dict[str, Any]:
    result: dict[str, Any] = {"steps": run.steps}
    if not job.is_scored:
        return result
    result["episodes"] = job.recipe.episodes
    if job.track:
        result |= _measure_skill(run, job.track, job.recipe.episodes)
    else:
        result |= _measure_score(run, job.recipe.episodes)
    return result | {key: run.curve[-1][key] for key in JOINT_FIGURES if key in run.curve[-1]}


def _measure_skill(run: Run, track: str, episodes: int) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the row tells it
        found = skill(run.scenario, run.folder, track, episodes=episodes)
    row: dict[str, Any] = {"measure": found.measure}
    for name in ("value", "skill"):
        row[name] = getattr(found, name)
        row[f"{name}_low"], row[f"{name}_high"] = found.intervals.get(name, [row[name]] * 2)
    return row | {
        "floor": found.floor,
        "ceiling": found.ceiling,
        "why_no_skill": found.why_no_skill,
        "is_lower_bound": found.is_lower_bound,
        "broken_limits": " ".join(found.broken_limits),
    }


def _earnings(results: dict[str, Evaluation]) -> dict[str, float]:
    """Return the learner's and the baselines' objectives and profits, exact and simulated."""
    row = {}
    for figure in EARNINGS:
        for name, result in results.items():
            column = figure if name == "learner" else f"{name}_{figure}"
            if result.exact and figure in result.exact:
                row[f"exact_{column}"] = result.exact[figure]
            if figure in result.metrics:
                row[column] = result.metrics[figure]
    return row


def _measure_score(run: Run, episodes: int) -> dict[str, Any]:
    policies: dict[str, str | Path] = {"learner": run.folder, "naive": "naive"}
    if run.scenario.expert in affordable_baselines(run.scenario):
        policies["expert"] = "expert"
    results = compare(run.scenario, policies, episodes, 0, run.opponent_source)
    learner = results["learner"]
    row: dict[str, Any] = {
        **_earnings(results),
        "return": learner.mean,
        "return_low": learner.low,
        "return_high": learner.high,
        "naive_return": results["naive"].mean,
        "expert_return": results["expert"].mean if "expert" in results else None,
        "score": learner.score,
        "score_low": learner.score_low,
        "score_high": learner.score_high,
        "exact_score": learner.exact_score,
        "broken_limits": " ".join(learner.broken_limits),
    }
    if shipped_rule(run.scenario):  # a sweep over settings would tune it for every one
        row |= {key: getattr(learner, key) for key in MARGIN_FIELDS}
    return row | learner.metrics
