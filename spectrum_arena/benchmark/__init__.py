"""The suites: their tasks, entrants, statistics and exports.

The function `benchmark` has this package's name. Python binds a subpackage's name at its first
import, which would hide a function that loaded later. So `spectrum_arena` imports the function at
once, from here, where it costs nothing until it is called.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spectrum_arena._support.files import PathLike
    from spectrum_arena.benchmark.driver import BenchmarkResult
    from spectrum_arena.benchmark.entrants import Entry
    from spectrum_arena.catalogue.loading import Source


def benchmark(
    policy: Entry | Mapping[str, Entry],
    out: PathLike | None = None,
    *,
    quick: bool = False,
    suite: int = 1,
    tracks: Sequence[str] | None = None,
    scenarios: Sequence[Source] | None = None,
    runs: int | None = None,
    deterministic: bool | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> BenchmarkResult:
    """Score a policy, or several by name, beside our PPO, `simple` and the expert.

    A policy is a baseline's name, a folder of runs, or a function from a scenario to a policy,
    given itself or as "module:function". If that takes a `seed`, it is called for `runs` of them
    (3, or 1 if `quick`). `out` gets the report, and the same call goes on from there after a kill.
    `scenarios` replace the suite's own. With several `workers`, or a Dask `scheduler`, functions
    must be importable there, and a script must call this under `if __name__ == "__main__":`.

    Suite 2 gives each policy's skill on every task, or on those of `tracks` and `scenarios`. A
    function gets the `track` if it takes one, and returns None to stay out of a task.

    `deterministic` is as in `evaluate`, for your policies alone. Each row says how it played.
    `progress` shows a bar.
    """
    from spectrum_arena.benchmark import driver

    return driver.benchmark(
        policy,
        out,
        quick=quick,
        suite=suite,
        tracks=tracks,
        scenarios=scenarios,
        runs=runs,
        deterministic=deterministic,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
