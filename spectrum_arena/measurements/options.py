"""This module defines the types of the settings that say how a file is to be read."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, StrictInt, Tag

from spectrum_arena._support.settings import AnyCase, NonNegative, Number, OneOrMore

USUAL_SPLIT = 0.7
MAX_CHANNELS = 64
MAX_LINKS = 3000
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first"]
Choice = Sequence[int | str] | None  # names, or numbers from 1
Bands = Sequence[tuple[float, float]]
Level = float | Literal["auto"] | None


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError("give a band's lower edge and then its higher one, in Hz")
    return band


def _is_auto(value: Any) -> str:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return "<auto>"
    return "<number>"


def _name_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | str):
        raise ValueError(f"must be a column's name or number, not {value!r:.40}; quote a name")
    return value


Columns = Annotated[
    tuple[Annotated[StrictInt | str, BeforeValidator(_name_or_number)], ...],
    Field(min_length=1),
    OneOrMore,
]
ChannelBands = Annotated[
    tuple[Annotated[tuple[NonNegative, NonNegative], AfterValidator(_rising)], ...],
    Field(min_length=1, max_length=MAX_CHANNELS),
]
BusyLevel = Annotated[
    Annotated[Number, Field(ge=-1000, le=1000), Tag("<number>")]
    | Annotated[Literal["auto"], AnyCase, Tag("<auto>")],
    Discriminator(_is_auto),
]
_Coordinate = Annotated[Number, Field(ge=-1e12, le=1e12)]
Point = tuple[_Coordinate, _Coordinate]
