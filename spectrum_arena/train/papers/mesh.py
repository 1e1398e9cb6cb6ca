"""Pan, Li, Li and Fang's three evaluations. The slowest, Chapter 3's, comes last."""

from spectrum_arena.train.papers import mesh_admission, mesh_sessions, mesh_tost

STUDIES = (
    mesh_tost.efficiency,
    mesh_tost.truthfulness,
    mesh_sessions.revenue,
    mesh_sessions.truthfulness,
    mesh_admission.revenue,
)
