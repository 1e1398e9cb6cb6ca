"""Learners and learned policies. Running a learned policy needs no torch."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from spectrum_arena._support.errors import require_extra

if TYPE_CHECKING:
    from spectrum_arena.agents.central_critic import (
        CentralCriticPolicy,
        MaskableCentralCriticPolicy,
        WithState,
    )
    from spectrum_arena.agents.export import export_policy
    from spectrum_arena.agents.groups import GroupBaseline
    from spectrum_arena.agents.limits import KeepLimits
    from spectrum_arena.agents.network import NetworkPolicy
    from spectrum_arena.agents.population import Population
    from spectrum_arena.agents.set_policy import MaskableSetPolicy, SetPolicy
    from spectrum_arena.agents.stored import load_policy

__all__ = [
    "CentralCriticPolicy",
    "GroupBaseline",
    "KeepLimits",
    "MaskableCentralCriticPolicy",
    "MaskableSetPolicy",
    "NetworkPolicy",
    "Population",
    "SetPolicy",
    "WithState",
    "export_policy",
    "load_policy",
]

_MODULE_OF = {
    "CentralCriticPolicy": "spectrum_arena.agents.central_critic",
    "GroupBaseline": "spectrum_arena.agents.groups",
    "KeepLimits": "spectrum_arena.agents.limits",
    "MaskableCentralCriticPolicy": "spectrum_arena.agents.central_critic",
    "MaskableSetPolicy": "spectrum_arena.agents.set_policy",
    "NetworkPolicy": "spectrum_arena.agents.network",
    "Population": "spectrum_arena.agents.population",
    "SetPolicy": "spectrum_arena.agents.set_policy",
    "WithState": "spectrum_arena.agents.central_critic",
    "export_policy": "spectrum_arena.agents.export",
    "load_policy": "spectrum_arena.agents.stored",
}
_WITHOUT_TORCH = ["NetworkPolicy", "Population", "load_policy"]

if not TYPE_CHECKING:  # a type checker reads the imports above, and refuses any other name
    if find_spec("sb3_contrib") is None:  # so that `import *` works
        for _name in _MODULE_OF.keys() - _WITHOUT_TORCH:
            __all__.remove(_name)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name not in _WITHOUT_TORCH:
            require_extra("train", "stable_baselines3", "sb3_contrib")
        return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
