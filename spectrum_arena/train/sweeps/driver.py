"""Runs the jobs that a sweep's folder lacks, and writes its table and report."""

import shutil
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError, require_extra, warn, whole_number
from spectrum_arena._support.executors import run_jobs
from spectrum_arena._support.files import PARTIAL, PathLike, write_files, write_text
from spectrum_arena._support.stored import FORMAT_VERSION
from spectrum_arena._support.tables import to_csv
from spectrum_arena._support.threads import default_workers
from spectrum_arena.train.runs import claim, load_run
from spectrum_arena.train.sweeps import report, summary
from spectrum_arena.train.sweeps.plan import Job, plan, with_former_runs
from spectrum_arena.train.sweeps.results import RESULT_FILE, read_result
from spectrum_arena.train.sweeps.worker import carry_out


@dataclass(frozen=True)
class SweepResult:
    """`rows` has one for each run, `tasks` one for each scenario, setting and algorithm, and
    `algorithms` one for each algorithm, over the tasks that all share if there are any. A figure
    there is the interquartile mean of the rows' figure of that name.
    `ran` counts the runs tried by this call.

    `folder` holds the runs and the report.
    """

    folder: Path
    rows: list[dict[str, Any]]
    tasks: list[dict[str, Any]]
    algorithms: list[dict[str, Any]]
    ran: int

    @property
    def failed(self) -> list[dict[str, Any]]:
        return [row for row in self.rows if row["error"]]


def sweep(
    file: PathLike,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> SweepResult:
    """Run a sweep file into the folder `out`, on `workers` local processes or a Dask `scheduler`.

    A failed run doesn't stop the rest, and calling again does only what is missing. One worker is
    this process itself. Several are spawned, so a script must then call this under
    `if __name__ == "__main__":`. `progress` shows a bar.
    """
    jobs, folder = plan(Path(file)), Path(out)
    workers = (
        default_workers(1024) if workers is None else whole_number("workers", workers, 1, 1024)
    )
    claim(folder, "sweep")
    jobs = with_former_runs(jobs, folder)
    ran, errors = run_missing(jobs, folder, workers, scheduler, progress)
    rows = [_row(folder, job, errors.get(job.key, "")) for job in jobs]
    write_text(
        folder / "results.csv", to_csv([{**row, "format_version": FORMAT_VERSION} for row in rows])
    )
    result = SweepResult(folder, rows, summary.by_task(rows), summary.by_algorithm(rows), ran)
    report.page(Path(file).stem, folder, rows, result.tasks, result.algorithms).write(
        folder / "report.html"
    )
    return result


def run_missing(
    jobs: list[Job], folder: Path, workers: int, scheduler: str | None, progress: bool
) -> tuple[int, dict[str, str]]:
    """Fill `folder`/runs. Gives the number of runs tried, and the errors by key."""
    missing = [job for job in jobs if not _is_kept(folder / "runs" / job.key, job)]
    if missing and not scheduler:
        require_extra("train", "stable_baselines3", "sb3_contrib")
    errors: dict[str, str] = {}
    title = f"{len(missing)} runs"
    with closing(run_jobs(carry_out, missing, workers, scheduler, title, progress)) as endings:
        for job, ending in endings:
            if isinstance(ending, BaseException):
                errors[job.key] = f"{type(ending).__name__}: {ending}"
            else:
                _keep(folder / "runs" / job.key, ending)
    return len(missing), errors


def _is_kept(run_folder: Path, job: Job) -> bool:
    if not (run_folder / RESULT_FILE).exists():
        return False
    try:
        read_result(run_folder, job)
        load_run(run_folder)
    except InputError as error:
        warn(f"{error}; that run is trained again")
        return False
    return True


def _keep(destination: Path, files: dict[str, bytes]) -> None:
    """A run's folder appears whole or not at all."""
    scratch = destination.with_name(f"{PARTIAL}{destination.name}")
    write_files(scratch, files)
    if destination.exists():  # its result was deleted or damaged
        shutil.rmtree(destination)
    scratch.rename(destination)


def _row(folder: Path, job: Job, error: str) -> dict[str, Any]:
    result = {} if error else read_result(folder / "runs" / job.key, job)
    labels = {key: value for key, value in job.labels.items() if key != "source"}
    return {**labels, "run": f"runs/{job.key}", "error": error, **result}
