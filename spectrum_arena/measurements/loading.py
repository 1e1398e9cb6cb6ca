"""A user's file, read once and kept until the file changes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

from spectrum_arena._support.errors import InputError, warn

T = TypeVar("T")
_MOST_NOTES = 30


@dataclass(frozen=True)
class Loaded(Generic[T]):
    """A file's contents. They compare by the file's stamp, so caches notice when it changes."""

    data: T = field(compare=False)
    stamp: tuple[Any, ...]
    notes: tuple[str, ...] = field(compare=False)


def load_file(key: str, path: Path, interpret: Callable[..., T], options: Any) -> Loaded[T]:
    """`interpret(path, notes, options)`, with a warning for all that was left out or mended."""
    try:
        status = path.stat()
        loaded = _load(interpret, path, options, (status.st_mtime_ns, status.st_size))
    except OSError as error:
        raise InputError(f"{key}: {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    for note in loaded.notes:
        warn(note)
    return loaded


@lru_cache(maxsize=2)
def _load(
    interpret: Callable[..., T], path: Path, options: Any, version: tuple[int, int]
) -> Loaded[T]:
    notes: list[str] = []
    data = interpret(path, notes, options)
    return Loaded(data, (path, options, version), tuple(briefly(notes)))


def briefly(notes: list[str]) -> list[str]:
    """A table of many series may need the same mending in each."""
    notes = list(dict.fromkeys(notes))
    if len(notes) <= _MOST_NOTES:
        return notes
    return [*notes[:_MOST_NOTES], f"and {len(notes) - _MOST_NOTES:,} more notes"]
