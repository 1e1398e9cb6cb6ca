"""What an inspection is told, and what it gives."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from spectrum_arena._support.settings import AnyCase, Positive, Settings, Whole
from spectrum_arena.measurements import options as kinds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reading(Settings):
    """The settings of any scenario that bear on how its file is read."""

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
        settings = type(self).model_fields
        return kind(**{key: getattr(self, key) for key in kind._fields if key in settings})


@dataclass
class Inspection:
    """It fills as the file is read, so that a refusal leaves what was found before it."""

    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    lines: dict[str, Any] = field(default_factory=dict)  # for a scenario file
    figure: "Figure | None" = None
    refusal: str | None = None


def duration(seconds: float) -> str:
    for size, name in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {name}"
    return f"{seconds:.3g} s"
