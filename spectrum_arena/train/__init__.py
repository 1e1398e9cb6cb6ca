"""Training, evaluation and reports. Only training needs the `train` extra."""

from spectrum_arena.train.evaluation import Evaluation, compare, evaluate
from spectrum_arena.train.runs import Run, load_run
from spectrum_arena.train.training import resume, train

__all__ = ["Evaluation", "Run", "compare", "evaluate", "load_run", "resume", "train"]
