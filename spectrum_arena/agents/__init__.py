"""Learners and learned policies. Running a learned policy needs no torch."""

from importlib import import_module
from typing import Any

from spectrum_arena._support.errors import require_extra
from spectrum_arena.agents.network import NetworkPolicy
from spectrum_arena.agents.population import Population
from spectrum_arena.agents.stored import load_policy

__all__ = ["NetworkPolicy", "Population", "load_policy"]

# Public too, but left out of `__all__`, so that `import *` works without torch.
_NEED_TORCH = {
    **dict.fromkeys(
        ("CentralCriticPolicy", "MaskableCentralCriticPolicy", "WithState"), "central_critic"
    ),
    "KeepLimits": "limits",
    "MaskableSetPolicy": "set_policy",
    "SetPolicy": "set_policy",
    "export_policy": "export",
}


def __getattr__(name: str) -> Any:
    if name not in _NEED_TORCH:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("train", "stable_baselines3", "sb3_contrib")
    return getattr(import_module(f"{__name__}.{_NEED_TORCH[name]}"), name)
