"""Numba compilation, set up once for every kernel."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that allocates no array.

    It is inlined and counts no references: otherwise passing tuples of arrays between kernels costs
    more than a step does.
    """
    return _compile(function, _nrt=False, forceinline=True)


def numeric_kernel(function: F) -> F:
    """A `kernel` that may reorder sums, so that its loops vectorise. It stays a separate call."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract", "nsz"})


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays of its own."""
    return _compile(function, _nrt=True)


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(function, cache=True, **options))
    except RuntimeError:  # a read-only install with no home folder has nowhere to cache
        return cast(F, numba.njit(function, **options))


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
