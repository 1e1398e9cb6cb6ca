"""The hotspot's entry in the catalogue."""

from collections.abc import Mapping
from copy import copy
from functools import lru_cache
from typing import TYPE_CHECKING

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena.baselines import hotspot as smdp
from spectrum_arena.baselines.generic import random_policy
from spectrum_arena.baselines.hotspot.aged import solve_aged
from spectrum_arena.baselines.hotspot.simple import candidate_rules
from spectrum_arena.baselines.tabulation import NotTabularError
from spectrum_arena.catalogue.hotspot import recipes
from spectrum_arena.catalogue.model import (
    OPTIMAL,
    OUR_HEURISTIC,
    PAPERS_HEURISTIC,
    Findings,
    Model,
    SolveOptions,
)
from spectrum_arena.catalogue.policies import named_baseline, ready_baselines
from spectrum_arena.catalogue.solving import warn_of_unused, whole_table_row
from spectrum_arena.catalogue.tracks import CONTROL, Ceiling
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.hotspot import HotspotScenario, HotspotSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_optimum = lru_cache(maxsize=4)(smdp.solve)
_aged_optimum = lru_cache(maxsize=4)(solve_aged)


def _aged_policy(scenario: HotspotScenario) -> Predictor:
    optimum = _optimum if scenario.memoryless else _aged_optimum
    return copy(optimum(scenario.for_training()).policy)


def _simulate(scenario: HotspotScenario, options: SolveOptions) -> Findings:
    if options.max_channels is not None:
        raise InputError(f"max_channels needs exponential periods, which {scenario.name} lacks")
    warn_of_unused(scenario, options, "episodes", "seed")
    episodes = 200 if options.episodes is None else options.episodes
    busy, idle = scenario.period_means
    findings: Findings = {
        "method": "simulated; smdp is fitted to the mean periods, and is not optimal here",
        "mean_busy": busy.tolist(),
        "mean_idle": idle.tolist(),
        "episodes": episodes,
        "baselines": [],
    }
    for name in ready_baselines(scenario):
        try:
            policy = named_baseline(scenario, name)
        except TooLargeError as error:
            if name != "aged-smdp" or name == scenario.expert:
                raise
            findings["left_out"] = str(error)
            continue
        row = whole_table_row(name, HotspotSimulator, scenario, policy, episodes, options.seed)
        findings["baselines"].append(row)
    if "left_out" not in findings:
        findings["method"] += "; aged-smdp is optimal only for ages cut into bins"
    return findings


def _solve(scenario: HotspotScenario, options: SolveOptions) -> Findings:
    if not scenario.memoryless:
        return _simulate(scenario, options)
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


def _ceilings(scenario: HotspotScenario) -> dict[str, Ceiling]:
    if scenario.memoryless:
        return {CONTROL: Ceiling("optimum", "the solved decision process", lambda _: "smdp")}
    method = "the solved decision process, with channels' ages in bins"
    return (
        {} if scenario.limits else {CONTROL: Ceiling("near optimum", method, lambda _: "aged-smdp")}
    )


def _labels(scenario: HotspotScenario) -> dict[str, str]:
    if scenario.memoryless:
        return {"smdp": OPTIMAL, "aged-smdp": OPTIMAL}
    return {"smdp": PAPERS_HEURISTIC, "aged-smdp": OUR_HEURISTIC}


def _admission_maps(scenario: HotspotScenario, policies: Mapping[str, Predictor]) -> "Figure":
    from spectrum_arena.baselines.hotspot.picture import admission_maps

    return admission_maps(scenario, policies)


HOTSPOT = Model(
    scenario=HotspotScenario,
    simulator=HotspotSimulator,
    baselines={
        "smdp": lambda scenario: copy(_optimum(scenario).policy),
        "complete-sharing": smdp.CompleteSharing,
        "aged-smdp": _aged_policy,
    },
    solve=_solve,
    exact=_exact,
    optimum="smdp",
    policy_figure=_admission_maps,
    recipe=recipes.tuned,
    digits=9,
    rules=candidate_rules,
    ceilings=_ceilings,
    labels=_labels,
)
