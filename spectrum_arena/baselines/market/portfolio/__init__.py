"""The channel portfolio problem, OPT_S, and its solvers.

maximise   (ε·R/D − P⁻)·x                  (the paper prints ε·D/R)
such that  R·x ≤ D                         demand
           P·(x − x⁻) ≤ B                  budget, equation (3)
           xᵀC x ≤ θ                       risk, equation (4)
           0 ≤ x ≤ cap
"""

from spectrum_arena.baselines.market.portfolio.problem import optimize, round_down

__all__ = ["optimize", "round_down"]
