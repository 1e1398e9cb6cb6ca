"""The settings that scenarios with a user's own table share."""

from typing import Annotated, Literal, Self

from pydantic import Field

from spectrum_arena._support.settings import AnyCase, Number
from spectrum_arena.envs.scenario import Scenario
from spectrum_arena.measurements.options import USUAL_SPLIT, Columns, DateOrder, DecimalMark


class TableScenario(Scenario):
    """`decimal_mark` is needed only for a file that could be read both ways."""

    decimal_mark: Annotated[DecimalMark | None, AnyCase] = None


class TraceScenario(TableScenario):
    """The first `trace_split` of a trace is for training, and the rest for evaluation.

    By default environments replay the first part and `evaluate` the second; `trace_part` fixes one.
    `ignore_clock` takes a table's rows in order, as equal steps, whatever their times.
    """

    date_order: Annotated[DateOrder | None, AnyCase] = None
    trace_columns: Columns | None = None
    ignore_clock: bool = False
    trace_split: Annotated[Number, Field(gt=0, lt=1)] = USUAL_SPLIT
    trace_part: Annotated[Literal["train", "test", "all"] | None, AnyCase] = None

    def for_evaluation(self) -> Self:
        if self.data_files and self.trace_part is None:
            return self.model_copy(update={"trace_part": "test"})
        return self

    def for_training(self) -> Self:
        return self.model_copy(update={"trace_part": None}) if self.trace_part == "test" else self

    @property
    def replayed_span(self) -> tuple[float, float]:
        """Where the replayed part starts and ends, as shares of the trace."""
        if self.trace_part == "all":
            return 0.0, 1.0
        return (self.trace_split, 1.0) if self.trace_part == "test" else (0.0, self.trace_split)
