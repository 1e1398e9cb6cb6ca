"""Numba compilation, set up once for every kernel."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from spectrum_arena._support.dispatchers import dispatcher

F = TypeVar("F", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    r"^from (?:(spectrum_arena)\.(?=envs|baselines)|(\.+))([\w.]*) import (\([^)]*\)|.*)", re.M
)


def kernel(function: F) -> F:
    """Compile a function that allocates no array.

    It is inlined and counts no references: otherwise passing tuples of arrays between kernels costs
    more than a step does.
    """
    return _compile(function, _nrt=False, forceinline=True)


def separate_kernel(function: F) -> F:
    """A `kernel` that is too long to copy into each of its callers."""
    return _compile(function, _nrt=False)


def numeric_kernel(function: F) -> F:
    """A `kernel` that may reorder sums, so that its loops vectorise. It stays a separate call."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract", "nsz"})


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays of its own."""
    return _compile(function, _nrt=True)


class Pinned(dict[Any, Callable[..., Any]]):
    """`pinned[kernel](...)` reads its arguments' types at the first call alone.

    Reading those of tuples of arrays takes longer than a small step. So each call must have the
    same types, as the arrays of one simulator do: nothing else checks them.
    """

    def __missing__(self, function: Any) -> Callable[..., Any]:
        def first_call(*arguments: Any) -> Any:
            result, kinds = function(*arguments), tuple(map(numba.typeof, arguments))
            compiled = getattr(function, "overloads", {}).get(kinds)
            self[function] = compiled.entry_point if compiled else function
            return result

        return first_call

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, ()


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    compiled: Any = dispatcher(function, options)
    try:
        compiled.enable_caching()
        # Numba watches only a kernel's own file, and would go on running old code that it inlined
        # from another. It has no public way to watch more.
        compiled._cache._cache_file._source_stamp = _digest_of_sources(
            function.__code__.co_filename
        )
    except (RuntimeError, AttributeError, OSError):  # nowhere to cache, or no safe way to
        compiled = dispatcher(function, options)
    return cast(F, compiled)


@cache
def _digest_of_sources(file: str) -> str:
    """Of a file, and of all the rules that it imports, directly or not."""
    found, waiting = {Path(__file__), Path(__file__).with_name("dispatchers.py")}, {Path(file)}
    while waiting:
        found |= waiting
        waiting = {source for path in waiting for source in _imported_rules(path)} - found
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(found))).hexdigest()


@cache
def _imported_rules(path: Path) -> list[Path]:
    modules = []
    for package, dots, name, members in _IMPORT.findall(path.read_text(encoding="utf-8")):
        root = _PACKAGE if package else path.parents[len(dots) - 1]
        module = root.joinpath(*name.split("."))
        modules += [module, *(module / member for member in re.findall(r"\w+", members))]
    files = (file for each in modules for file in (each.with_suffix(".py"), each / "__init__.py"))
    return [file for file in files if file.is_file()]


class _CompileNotice(event.Listener):
    """Explains the wait, once a process. Numba fires no event when its cache is warm."""

    shown = False

    def on_start(self, happening: Any) -> None:
        module = happening.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("spectrum_arena.") and not self.shown:
            self.shown = True
            print("Compiling Numba kernels; later runs load them from a cache.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
