"""The hotspot's exact optimum, its naive rival, and exact evaluation of any policy."""

from spectrum_arena.baselines.hotspot.constrained import InfeasibleLimitsError
from spectrum_arena.baselines.hotspot.evaluation import Performance, evaluate_exactly
from spectrum_arena.baselines.hotspot.policies import CompleteSharing
from spectrum_arena.baselines.hotspot.solver import Solution, best_channels, solve

__all__ = [
    "CompleteSharing",
    "InfeasibleLimitsError",
    "Performance",
    "Solution",
    "best_channels",
    "evaluate_exactly",
    "solve",
]
