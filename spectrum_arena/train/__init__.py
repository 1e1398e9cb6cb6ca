"""What changes weights: runs, sweeps and trained responses. Only training itself needs torch.

The names of `evaluation`, `papers` and the benchmark can be had from here too.
"""

from typing import Any

from spectrum_arena.benchmark import benchmark
from spectrum_arena.evaluation import (
    Dataset,
    Evaluation,
    Exploitability,
    compare,
    crossplay,
    evaluate,
    load_dataset,
    record,
)
from spectrum_arena.train.papers import reproduce
from spectrum_arena.train.responses import exploitability
from spectrum_arena.train.runs import Run, load_run
from spectrum_arena.train.sweeps import SweepResult, sweep
from spectrum_arena.train.training import resume, train

__all__ = [
    "BenchmarkResult",
    "Dataset",
    "Evaluation",
    "Exploitability",
    "Run",
    "SweepResult",
    "benchmark",
    "compare",
    "crossplay",
    "evaluate",
    "exploitability",
    "load_dataset",
    "load_run",
    "record",
    "reproduce",
    "resume",
    "sweep",
    "train",
]


def __getattr__(name: str) -> Any:
    """The benchmark builds on this package, so it can be imported only afterwards."""
    if name != "BenchmarkResult":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from spectrum_arena.benchmark import driver

    return driver.BenchmarkResult
