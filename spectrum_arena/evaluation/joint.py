"""Exact figures of a joint policy, for models that have them."""

from collections.abc import Sequence

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.tabulation import NotTabularError
from spectrum_arena.catalogue.model import exact_gains, exact_metrics, model_of
from spectrum_arena.envs import Predictor, Scenario

JOINT_FIGURES = ("exploitability", "collusion_index")


def joint_figures(scenario: Scenario, table: Sequence[Predictor]) -> dict[str, float]:
    if model_of(scenario).exact_game is None:
        return {}
    try:
        gain = max(0.0, *exact_gains(scenario, table, range(len(table))))
    except (NotTabularError, TooLargeError):
        return {}
    found = {"exploitability": gain} | (exact_metrics(scenario, table, slice(None)) or {})
    return {key: found[key] for key in JOINT_FIGURES if key in found}
