"""Mesh baselines: bidders, Chapter 3's solvers, and the schemes that Chapter 2 compares with."""

from spectrum_arena.baselines.mesh.admission import Admission, AdmissionProblem
from spectrum_arena.baselines.mesh.delivery import greedy_multi_hop, most_sessions, single_hop

__all__ = ["Admission", "AdmissionProblem", "greedy_multi_hop", "most_sessions", "single_hop"]
