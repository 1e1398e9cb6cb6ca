"""Reinforcement-learning environments for spectrum markets, with their analytic experts.

Public names are those in a package's `__all__`. The ones here load on first use, so that importing
the package costs little more than registering its environment ids.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spectrum_arena._registration import register_ids
from spectrum_arena._version import __version__ as __version__

if TYPE_CHECKING:
    from spectrum_arena._support.errors import InputError, InputWarning
    from spectrum_arena.agents.sb3_models import sb3_policy
    from spectrum_arena.catalogue import (
        baseline,
        baseline_names,
        env,
        gym_env,
        load,
        load_policy,
        parallel_env,
        sb3_env,
        scenarios,
        solve,
        vector_env,
    )
    from spectrum_arena.evaluation import compare, evaluate
    from spectrum_arena.evaluation.conformance import check_conformance
    from spectrum_arena.train.protocol.driver import benchmark

__all__ = [
    "InputError",
    "InputWarning",
    "baseline",
    "baseline_names",
    "benchmark",
    "check_conformance",
    "compare",
    "env",
    "evaluate",
    "gym_env",
    "load",
    "load_policy",
    "parallel_env",
    "sb3_env",
    "sb3_policy",
    "scenarios",
    "solve",
    "vector_env",
]

_HOMES = {
    "InputError": "_support.errors",
    "InputWarning": "_support.errors",
    "sb3_policy": "agents.sb3_models",
    "check_conformance": "evaluation.conformance",
    "benchmark": "train.protocol.driver",
    "compare": "evaluation",
    "evaluate": "evaluation",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'catalogue')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


register_ids()
