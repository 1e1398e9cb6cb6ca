"""The public name of the solver in `baselines.hotspot`."""

from spectrum_arena.baselines.hotspot import *  # noqa: F403
from spectrum_arena.baselines.hotspot import __all__ as __all__
