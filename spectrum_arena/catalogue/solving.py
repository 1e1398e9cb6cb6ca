"""Each scenario's analytic answer, as data."""

from typing import Any

from spectrum_arena._support.estimates import estimate, flattened
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import Findings, SolveOptions, interface_of, model_of
from spectrum_arena.catalogue.policies import baseline, baseline_names
from spectrum_arena.envs import Predictor, Scenario, Simulator
from spectrum_arena.envs.lineup import play


def solve(scenario: Source, options: SolveOptions | None = None, /, **overrides: Any) -> Findings:
    """What `spectrum-arena solve --json` prints."""
    scenario = load(scenario, **overrides).for_evaluation()
    options = options or SolveOptions()
    solver = model_of(scenario).solve
    findings = solver(scenario, options) if solver else all_seats(scenario, options, episodes=100)
    return {"scenario": scenario.name, **findings}


def all_seats(scenario: Scenario, options: SolveOptions, episodes: int) -> Findings:
    """The metrics when every seat plays the same baseline, for each baseline in turn."""
    episodes = episodes if options.episodes is None else options.episodes
    kind = model_of(scenario).simulator
    rows = [
        whole_table_row(name, kind, scenario, baseline(scenario, name), episodes, options.seed)
        for name in baseline_names(scenario)
    ]
    return {"episodes": episodes, "baselines": rows}


def whole_table_row(
    name: str,
    kind: type[Simulator],
    scenario: Scenario,
    policy: Predictor,
    episodes: int,
    seed: int,
) -> dict[str, Any]:
    """Mean return and metrics with `policy` in every seat. `intervals` has their 95% intervals."""
    played = play(kind, scenario, [policy] * len(interface_of(scenario).agents), episodes, seed)
    return flattened(
        {"policy": name, "return": estimate(played.returns.mean(axis=1)), **played.metrics}
    )
