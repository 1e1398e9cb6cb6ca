"""Exact answers for the economy. Profits are per unit time, net of the broker's bills."""

from spectrum_arena.baselines.economy.answers import best_response, equilibrium, profits

__all__ = ["best_response", "equilibrium", "profits"]
