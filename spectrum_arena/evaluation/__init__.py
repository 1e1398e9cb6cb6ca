"""Scores, cross-play, datasets and reports. Nothing here changes weights, or needs torch."""

from spectrum_arena.evaluation.datasets import Dataset, load_dataset, record
from spectrum_arena.evaluation.exploitability import Exploitability
from spectrum_arena.evaluation.games import crossplay
from spectrum_arena.evaluation.scores import Evaluation, compare, evaluate
from spectrum_arena.evaluation.skills import Skill, skill
from spectrum_arena.evaluation.steps import step_table
from spectrum_arena.evaluation.studies import Study, study

__all__ = [
    "Dataset",
    "Evaluation",
    "Exploitability",
    "Skill",
    "Study",
    "compare",
    "crossplay",
    "evaluate",
    "load_dataset",
    "record",
    "skill",
    "step_table",
    "study",
]
