"""Learners and learned policies. Running a learned policy needs no torch."""

from importlib.util import find_spec
from typing import Any

import lazy_loader

from spectrum_arena._support.errors import require_extra

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_WITHOUT_TORCH = ["NetworkPolicy", "Population", "load_policy"]
_NEED_TORCH = set(__all__) - set(_WITHOUT_TORCH)
if find_spec("sb3_contrib") is None:
    __all__ = _WITHOUT_TORCH  # so that `import *` works


def __getattr__(name: str) -> Any:
    if name in _NEED_TORCH:
        require_extra("train", "stable_baselines3", "sb3_contrib")
    return _load(name)
