"""Reinforcement-learning environments for spectrum markets, with their analytic experts.

Public names are those in a package's `__all__`. The ones here are listed in `__init__.pyi`, and
load on first use, so that importing the package costs little more than registering its ids.
"""

import lazy_loader

# Python binds a subpackage's name at its first import, which would hide the function `benchmark`.
import spectrum_arena.benchmark
from spectrum_arena._registration import register_ids
from spectrum_arena._version import __version__ as __version__

del benchmark, spectrum_arena  # noqa: F821
_lazy_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
register_ids()


def __getattr__(name: str) -> object:
    if name == "train":  # `from spectrum_arena import train` goes on to import the subpackage
        raise AttributeError("to train, use `from spectrum_arena.train import train`")
    return _lazy_name(name)
