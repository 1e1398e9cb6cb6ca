"""Reinforcement-learning environments for spectrum markets, with their analytic experts.

Public names are those in a package's `__all__`. The ones here load on first use, so that importing
the package costs little more than registering its ids.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from spectrum_arena._registration import register_ids
from spectrum_arena._version import __version__ as __version__
from spectrum_arena.benchmark import benchmark

if TYPE_CHECKING:
    from spectrum_arena._support.errors import InputError, InputWarning
    from spectrum_arena.agents.sampling import sampling
    from spectrum_arena.agents.sb3_models import sb3_policy
    from spectrum_arena.benchmark.suite import tasks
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
    from spectrum_arena.envs.objectives import register_objective
    from spectrum_arena.evaluation import compare, evaluate, skill, step_table, study
    from spectrum_arena.evaluation.conformance import check_conformance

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
    "register_objective",
    "sampling",
    "sb3_env",
    "sb3_policy",
    "scenarios",
    "skill",
    "solve",
    "step_table",
    "study",
    "tasks",
    "vector_env",
]

_MODULE_OF = {
    "InputError": "spectrum_arena._support.errors",
    "InputWarning": "spectrum_arena._support.errors",
    "baseline": "spectrum_arena.catalogue",
    "baseline_names": "spectrum_arena.catalogue",
    "check_conformance": "spectrum_arena.evaluation.conformance",
    "compare": "spectrum_arena.evaluation",
    "env": "spectrum_arena.catalogue",
    "evaluate": "spectrum_arena.evaluation",
    "gym_env": "spectrum_arena.catalogue",
    "load": "spectrum_arena.catalogue",
    "load_policy": "spectrum_arena.catalogue",
    "parallel_env": "spectrum_arena.catalogue",
    "register_objective": "spectrum_arena.envs.objectives",
    "sampling": "spectrum_arena.agents.sampling",
    "sb3_env": "spectrum_arena.catalogue",
    "sb3_policy": "spectrum_arena.agents.sb3_models",
    "scenarios": "spectrum_arena.catalogue",
    "skill": "spectrum_arena.evaluation",
    "solve": "spectrum_arena.catalogue",
    "step_table": "spectrum_arena.evaluation",
    "study": "spectrum_arena.evaluation",
    "tasks": "spectrum_arena.benchmark.suite",
    "vector_env": "spectrum_arena.catalogue",
}

register_ids()

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in _MODULE_OF:
            return getattr(import_module(_MODULE_OF[name]), name)
        if name == "train":  # `from spectrum_arena import train` goes on to import the subpackage
            raise AttributeError("to train, use `from spectrum_arena.train import train`")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
