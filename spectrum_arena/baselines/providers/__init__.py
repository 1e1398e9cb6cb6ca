"""Exact answers for competing providers. Profits are per unit time, net of the lease."""

from spectrum_arena.baselines.providers.answers import (
    Cartel,
    best_response,
    cartel,
    collusion_index,
    equilibrium,
    profits,
)
from spectrum_arena.baselines.quoting.results import BestResponse, Equilibrium

__all__ = [
    "BestResponse",
    "Cartel",
    "Equilibrium",
    "best_response",
    "cartel",
    "collusion_index",
    "equilibrium",
    "profits",
]
