"""Pan, Li, Li and Fang's three evaluations. The slowest, Chapter 3's, comes last."""

from spectrum_arena.papers.mesh import admission, sessions, transmissions

IN_CASES = True
STUDIES = (
    transmissions.efficiency,
    transmissions.truthfulness,
    sessions.revenue,
    sessions.truthfulness,
    admission.revenue,
)
