"""The settings that scenarios with a user's own table share, and the loading of that table."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import Field

from spectrum_arena._support.errors import InputError, InputWarning
from spectrum_arena._support.measurements.numbers import DecimalMark
from spectrum_arena._support.measurements.table import Table, read_table
from spectrum_arena._support.measurements.times import DateOrder
from spectrum_arena._support.settings import AnyCase, Number
from spectrum_arena.envs.scenario import Scenario

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Loaded(Generic[T]):
    """A file's contents. They compare by the file's stamp, so caches notice when it changes."""

    data: T
    stamp: tuple[Any, ...]
    notes: tuple[str, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Loaded) and self.stamp == other.stamp

    def __hash__(self) -> int:
        return hash(self.stamp)


def load_table(key: str, path: Path, interpret: Callable[..., T], *options: Any) -> Loaded[T]:
    """`interpret(table, *options)`, with a warning for everything that was left out or mended."""
    try:
        status = path.stat()
        loaded = _load(interpret, path, options, (status.st_mtime_ns, status.st_size))
    except OSError as error:
        raise InputError(f"{key}: {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    for note in loaded.notes:
        warnings.warn(note, InputWarning, stacklevel=1)
    return loaded


@lru_cache(maxsize=2)
def _load(
    interpret: Callable[..., T], path: Path, options: tuple[Any, ...], version: tuple[int, int]
) -> Loaded[T]:
    table: Table = read_table(path)
    return Loaded(interpret(table, *options), (path, options, version), tuple(table.notes))


class TableScenario(Scenario):
    """`decimal_mark` is needed only for a file that could be read both ways."""

    decimal_mark: Annotated[DecimalMark | None, AnyCase] = None


class TraceScenario(TableScenario):
    """The first `trace_split` of a trace is for training, and the rest for evaluation.

    By default environments replay the first part and `evaluate` the second; `trace_part` fixes one.
    """

    date_order: Annotated[DateOrder | None, AnyCase] = None
    trace_split: Annotated[Number, Field(gt=0, lt=1)] = 0.7
    trace_part: Annotated[Literal["train", "test", "all"] | None, AnyCase] = None

    def for_evaluation(self) -> Self:
        if self.data_files and self.trace_part is None:
            return self.model_copy(update={"trace_part": "test"})
        return self

    @property
    def replayed_span(self) -> tuple[float, float]:
        """Where the replayed part starts and ends, as shares of the trace."""
        if self.trace_part == "all":
            return 0.0, 1.0
        return (self.trace_split, 1.0) if self.trace_part == "test" else (0.0, self.trace_split)
