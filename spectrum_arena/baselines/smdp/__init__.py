"""The hotspot's exact optimum, its naive rival, and exact evaluation of any policy."""

from spectrum_arena.baselines.smdp.constrained import InfeasibleLimitsError
from spectrum_arena.baselines.smdp.evaluation import Performance, evaluate_exactly
from spectrum_arena.baselines.smdp.policies import CompleteSharing
from spectrum_arena.baselines.smdp.solver import Solution, best_channels, solve

__all__ = [
    "CompleteSharing",
    "InfeasibleLimitsError",
    "Performance",
    "Solution",
    "best_channels",
    "evaluate_exactly",
    "solve",
]
