"""This module reads a user's file once, and keeps it until the file changes."""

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
    """This holds a file's contents. It compares by the file's stamp, so caches notice a change."""

    data: T = field(compare=False)
    stamp: tuple[Any, ...]
    notes: tuple[str, ...] = field(compare=False)


def load_file(key: str, path: Path, interpret: Callable[..., T], options: Any) -> Loaded[T]:
    """Return what `interpret(path, notes, options)` reads, and warn of each of its notes.

    A file that can't be read raises an `InputError`, which starts with the setting's `key`.
    """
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
    return Loaded(data, (path, options, version), tuple(shorten_notes(notes)))


def shorten_notes(notes: list[str]) -> list[str]:
    """Return the notes without repeats, and cut short, since many series may each give one."""
    notes = list(dict.fromkeys(notes))
    if len(notes) <= _MOST_NOTES:
        return notes
    return [*notes[:_MOST_NOTES], f"and {len(notes) - _MOST_NOTES:,} more notes"]
