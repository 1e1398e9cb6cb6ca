"""The settings that scenarios with a user's own table share."""

from typing import Annotated, Literal, Self

from pydantic import Field

from spectrum_arena._support.settings import AnyCase, Number
from spectrum_arena.envs.scenario import Scenario
from spectrum_arena.measurements.options import USUAL_SPLIT, Columns, DateOrder, DecimalMark


class TableScenario(Scenario):
    """A scenario that can read a user's table."""

    decimal_mark: Annotated[DecimalMark | None, AnyCase] = None
    """`point` or `comma`, for a file that could be read both ways."""


class TraceScenario(TableScenario):
    """A scenario that can replay a trace. Training and evaluation use separate parts of it."""

    date_order: Annotated[DateOrder | None, AnyCase] = None
    """`day-first` or `month-first`, for dates that could be read both ways."""
    trace_columns: Columns | None = None
    """The series to read, in order: names, or numbers from 1."""
    ignore_clock: bool = False
    """Take the rows as equal steps, whatever their times."""
    trace_split: Annotated[Number, Field(gt=0, lt=1)] = USUAL_SPLIT
    """The first share of a trace is for training, and the rest for evaluation."""
    trace_part: Annotated[Literal["train", "test", "all"] | None, AnyCase] = None
    """`train`, `test` or `all` fixes the part for both."""

    def for_evaluation(self) -> Self:
        """Return the scenario on the test part of its trace, unless a part is already chosen."""
        if self.data_files and self.trace_part is None:
            return self.model_copy(update={"trace_part": "test"})
        return self

    def for_training(self) -> Self:
        """Return the scenario without a choice of the test part, so that it stays held out."""
        if self.trace_part == "test":
            return self.model_copy(update={"trace_part": None})
        return self

    @property
    def replayed_span(self) -> tuple[float, float]:
        """Return where the replayed part starts and ends, as shares of the trace."""
        if self.trace_part == "all":
            return 0.0, 1.0
        if self.trace_part == "test":
            return self.trace_split, 1.0
        return 0.0, self.trace_split
