"""Studies: policies measured at each value of a setting, with the figures of a paper."""

from spectrum_arena.evaluation.studies.driver import study
from spectrum_arena.evaluation.studies.results import Study

__all__ = ["Study", "study"]
