"""Keeps HiGHS working in a forked process. Every module that solves with it calls `guard_highs`.

HiGHS keeps a pool of workers for each thread that calls it. A child inherits the forking thread's
pool without the workers, and waits on them for ever. A pool that is stopped restarts when needed.
"""

import os
import sys
from functools import cache

# SciPy bundles a HiGHS of its own. PuLP uses highspy's.
_BINDINGS = ("highspy._core", "scipy.optimize._highspy._core")


@cache
def guard_highs() -> None:
    """Arrange, once in each process, for HiGHS's workers to stop before every fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lambda: _stop_pools(wait=True))
        # This may already be the child of a process that used HiGHS without us.
        _stop_pools(wait=False)


def _stop_pools(wait: bool) -> None:
    for name in _BINDINGS:
        highs = getattr(sys.modules.get(name), "_Highs", None)
        if highs is not None and hasattr(highs, "resetGlobalScheduler"):
            highs.resetGlobalScheduler(wait)
