"""The public name of the solver in `baselines.market.portfolio`."""

from spectrum_arena.baselines.market.portfolio import optimize, round_down

__all__ = ["optimize", "round_down"]
