"""The public name of the solver in `baselines.hotspot`."""

from spectrum_arena.baselines.hotspot import (
    CompleteSharing,
    InfeasibleLimitsError,
    Performance,
    Solution,
    best_channels,
    evaluate_exactly,
    solve,
)

__all__ = [
    "CompleteSharing",
    "InfeasibleLimitsError",
    "Performance",
    "Solution",
    "best_channels",
    "evaluate_exactly",
    "solve",
]
