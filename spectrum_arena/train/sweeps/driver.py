"""Runs the jobs that a sweep's folder lacks, and writes its table and report."""

import shutil
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import require_extra, whole_number
from spectrum_arena._support.executors import on_dask, on_local_processes
from spectrum_arena._support.files import PARTIAL, PathLike, write_files, write_text
from spectrum_arena._support.progress import progress_bar
from spectrum_arena._support.stored import FORMAT_VERSION, read_record
from spectrum_arena._support.tables import to_csv
from spectrum_arena._support.threads import default_workers
from spectrum_arena.train.runs import claim
from spectrum_arena.train.sweeps import summary
from spectrum_arena.train.sweeps.plan import Job, plan
from spectrum_arena.train.sweeps.worker import RESULT_FILE, RESULT_KIND, carry_out


@dataclass(frozen=True)
class SweepResult:
    """`rows` has one for each run, `tasks` one for each scenario, setting and algorithm, and
    `algorithms` one for each algorithm over all tasks. `ran` counts the runs tried by this call.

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

    A failed run doesn't stop the rest, and calling again does only what is missing. Local workers
    are spawned, so a script must call this under `if __name__ == "__main__":`. `progress` shows a
    bar.
    """
    jobs, folder = plan(Path(file)), Path(out)
    workers = (
        default_workers(1024) if workers is None else whole_number("workers", workers, 1, 1024)
    )
    claim(folder, "sweep")
    ran, errors = run_missing(jobs, folder, workers, scheduler, progress)
    rows = [_row(folder, job, errors.get(job.key, "")) for job in jobs]
    write_text(
        folder / "results.csv", to_csv([{**row, "format_version": FORMAT_VERSION} for row in rows])
    )
    result = SweepResult(folder, rows, summary.by_task(rows), summary.by_algorithm(rows), ran)
    summary.page(Path(file).stem, folder, rows, result.tasks, result.algorithms).write(
        folder / "report.html"
    )
    return result


def run_missing(
    jobs: list[Job], folder: Path, workers: int, scheduler: str | None, progress: bool
) -> tuple[int, dict[str, str]]:
    """Fill `folder`/runs. Gives the number of runs tried, and the errors by key."""
    missing = [job for job in jobs if not (folder / "runs" / job.key / RESULT_FILE).exists()]
    errors: dict[str, str] = {}
    if missing:
        if scheduler:
            endings = on_dask(carry_out, missing, scheduler)
        else:
            require_extra("train", "stable_baselines3", "sb3_contrib")
            endings = on_local_processes(carry_out, missing, workers)
        with closing(endings), progress_bar(f"{len(missing)} runs", len(missing), progress) as show:
            for done, (job, ending) in enumerate(endings, start=1):
                if isinstance(ending, BaseException):
                    errors[job.key] = f"{type(ending).__name__}: {ending}"
                else:
                    _keep(folder / "runs" / job.key, ending)
                show(done)
    return len(missing), errors


def _keep(destination: Path, files: dict[str, bytes]) -> None:
    """A run's folder appears whole or not at all."""
    scratch = destination.with_name(f"{PARTIAL}{destination.name}")
    write_files(scratch, files)
    if destination.exists():  # someone deleted its result to have it run again
        shutil.rmtree(destination)
    scratch.rename(destination)


def _row(folder: Path, job: Job, error: str) -> dict[str, Any]:
    result = {} if error else read_record(folder / "runs" / job.key / RESULT_FILE, RESULT_KIND)
    labels = {key: value for key, value in job.labels.items() if key != "source"}
    return {**labels, "run": f"runs/{job.key}", "error": error, **result}
