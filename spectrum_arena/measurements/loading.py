"""A user's table, read once and kept until the file changes."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from spectrum_arena._support.errors import InputError, InputWarning
from spectrum_arena.measurements.table import Table, read_table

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
