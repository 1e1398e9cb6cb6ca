"""This module defines an inspection's settings and its result."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from spectrum_arena._support.settings import AnyCase, Positive, Settings, Whole
from spectrum_arena.measurements import options as kinds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reading(Settings):
    """These are the settings of any scenario that bear on how its file is read."""

    decimal_mark: Annotated[kinds.DecimalMark | None, AnyCase] = None
    date_order: Annotated[kinds.DateOrder | None, AnyCase] = None
    trace_columns: kinds.Columns | None = None
    trace_counter: bool = False
    scale_trace: bool = True
    trace_in_step: bool = False
    ignore_clock: bool = False
    trace_time_unit: Positive | None = None
    channel_bands: kinds.ChannelBands | None = None
    busy_above_db: kinds.BusyLevel | None = None
    routers_near: kinds.Point | None = None
    routers_count: Annotated[Whole, Field(ge=2, le=200)] = 15

    def as_options(self, kind: Any) -> Any:
        """Return a reader's tuple of options, filled with the settings of the same names."""
        settings = type(self).model_fields
        shared = {key: getattr(self, key) for key in kind._fields if key in settings}
        return kind(**shared)


@dataclass
class Inspection:
    """An inspection holds what was found in a file.

    It fills as the file is read, so that a refusal leaves what was found before it.
    """

    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    lines: dict[str, Any] = field(default_factory=dict)  # for a scenario file
    figure: "Figure | None" = None
    refusal: str | None = None


def duration(seconds: float) -> str:
    """Spell a duration in the largest unit of which it holds two."""
    for size, name in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {name}"
    return f"{seconds:.3g} s"
