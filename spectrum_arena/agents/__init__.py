"""Learners and learned policies. Running a learned policy needs no torch."""

from spectrum_arena.agents.network import NetworkPolicy, load_policy

__all__ = ["NetworkPolicy", "load_policy"]
