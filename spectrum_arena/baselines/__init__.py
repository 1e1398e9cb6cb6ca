"""The papers' experts, exact solvers and bounds.

A baseline sees the same observation and uses the same action space as a learner.
"""

from spectrum_arena.baselines.rules import Rule, Span

__all__ = ["Rule", "Span"]
