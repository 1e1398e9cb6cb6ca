"""Training, evaluation, sweeps and reports. Only what trains needs the `train` extra."""

from spectrum_arena.train.datasets import Dataset, load_dataset, record
from spectrum_arena.train.evaluation import Evaluation, compare, evaluate
from spectrum_arena.train.games import Exploitability, crossplay, exploitability
from spectrum_arena.train.papers import reproduce
from spectrum_arena.train.runs import Run, load_run
from spectrum_arena.train.sweeps import SweepResult, sweep
from spectrum_arena.train.training import resume, train

__all__ = [
    "Dataset",
    "Evaluation",
    "Exploitability",
    "Run",
    "SweepResult",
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
