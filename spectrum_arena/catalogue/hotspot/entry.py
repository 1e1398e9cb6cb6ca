"""The hotspot's entry in the catalogue."""

from collections.abc import Mapping
from copy import copy
from functools import lru_cache
from typing import TYPE_CHECKING

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena.baselines import hotspot as smdp
from spectrum_arena.baselines.generic import random_policy
from spectrum_arena.baselines.hotspot.evaluation import NotTabularError
from spectrum_arena.catalogue.hotspot import recipes
from spectrum_arena.catalogue.model import Findings, Model, SolveOptions
from spectrum_arena.catalogue.solving import all_seats, warn_of_unused
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.hotspot import HotspotScenario, HotspotSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_optimum = lru_cache(maxsize=4)(smdp.solve)


def _solve(scenario: HotspotScenario, options: SolveOptions) -> Findings:
    if not scenario.memoryless:
        if options.max_channels is not None:
            raise InputError(f"max_channels needs exponential periods, which {scenario.name} lacks")
        busy, idle = scenario.period_means
        return {
            "method": "simulated; smdp is fitted to the mean periods, and is not optimal here",
            "mean_busy": busy.tolist(),
            "mean_idle": idle.tolist(),
            **all_seats(scenario, options, episodes=200),
        }
    warn_of_unused(scenario, options, "max_channels")
    chance = random_policy(HotspotSimulator.interface_for(scenario))
    results = {
        "smdp": _optimum(scenario),
        "complete-sharing": smdp.evaluate_exactly(scenario, smdp.CompleteSharing(scenario)),
        "random": smdp.evaluate_exactly(scenario, chance),
    }
    findings: Findings = {
        "baselines": [{"policy": name, **result.metrics()} for name, result in results.items()]
    }
    if scenario.limits:
        findings["limits"] = scenario.limits
    if options.max_channels is not None:
        best, profits = smdp.best_channels(scenario, options.max_channels)
        findings["leases"] = [{"channels": count, "profit": profits[count]} for count in profits]
        findings["best_channels"] = best
    return findings


def _exact(scenario: HotspotScenario, policy: Predictor) -> dict[str, float] | None:
    try:
        return smdp.evaluate_exactly(scenario, policy).metrics()
    except (NotTabularError, TooLargeError):
        return None


def _admission_maps(scenario: HotspotScenario, policies: Mapping[str, Predictor]) -> "Figure":
    from spectrum_arena.baselines.hotspot.picture import admission_maps

    return admission_maps(scenario, policies)


HOTSPOT = Model(
    scenario=HotspotScenario,
    simulator=HotspotSimulator,
    baselines={
        "smdp": lambda scenario: copy(_optimum(scenario).policy),
        "complete-sharing": smdp.CompleteSharing,
    },
    solve=_solve,
    exact=_exact,
    policy_figure=_admission_maps,
    recipe=recipes.tuned,
    digits=9,
)
