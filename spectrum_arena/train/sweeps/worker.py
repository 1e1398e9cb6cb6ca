"""One run of a sweep: files in, files out."""

import tempfile
from pathlib import Path
from typing import Any

from spectrum_arena._support.executors import ONE_AT_A_TIME
from spectrum_arena._support.files import write_files
from spectrum_arena._support.stored import write_record
from spectrum_arena.catalogue.policies import affordable_baselines
from spectrum_arena.catalogue.simple import shipped_rule
from spectrum_arena.evaluation.games import JOINT_FIGURES
from spectrum_arena.evaluation.scale import Margins
from spectrum_arena.evaluation.scores import compare
from spectrum_arena.train.runs import OPPONENTS, SCENARIO_FILE, Run
from spectrum_arena.train.sweeps.plan import Job
from spectrum_arena.train.training import train

RESULT_FILE, RESULT_KIND = "result.json", "spectrum-arena sweep result"


def carry_out(job: Job) -> dict[str, bytes]:
    """Train and evaluate, and give the run folder's files. The benchmark scores a track's runs."""
    with ONE_AT_A_TIME, tempfile.TemporaryDirectory() as scratch:
        inputs, out = Path(scratch, "inputs"), Path(scratch, "run")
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
        row = {"steps": run.steps} if job.track else _scored(run, job.recipe.episodes)
        write_record(out / RESULT_FILE, RESULT_KIND, row)
        files = (path for path in out.rglob("*") if path.is_file())
        return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def _scored(run: Run, episodes: int) -> dict[str, Any]:
    policies: dict[str, str | Path] = {"learner": run.folder, "naive": "naive"}
    if run.scenario.expert in affordable_baselines(run.scenario):
        policies["expert"] = "expert"
    results = compare(run.scenario, policies, episodes, 0, run.opponent_source)
    learner = results["learner"]
    row: dict[str, Any] = {
        "steps": run.steps,
        "episodes": episodes,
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
        row |= {key: getattr(learner, key) for key in Margins._fields}
    row |= {key: run.curve[-1][key] for key in JOINT_FIGURES if key in run.curve[-1]}
    return row | learner.metrics
