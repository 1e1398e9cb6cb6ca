"""Each scenario's analytic answer, as data."""

from collections.abc import Iterable
from typing import Any

from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import Findings, SolveOptions, interface_of, model_of
from spectrum_arena.catalogue.policies import baseline, baseline_names
from spectrum_arena.envs import Scenario
from spectrum_arena.envs.lineup import play


def solve(scenario: Source, options: SolveOptions | None = None, /, **overrides: Any) -> Findings:
    """What `spectrum-arena solve --json` prints."""
    scenario, options = load(scenario, **overrides), options or SolveOptions()
    solver = model_of(scenario).solve
    findings = solver(scenario, options) if solver else all_seats(scenario, options, episodes=100)
    return {"scenario": scenario.name, **findings}


def all_seats(
    scenario: Scenario, options: SolveOptions, episodes: int, names: Iterable[str] | None = None
) -> Findings:
    """The metrics when every seat plays the same baseline, for each baseline in turn."""
    episodes = episodes if options.episodes is None else options.episodes
    seats, rows = len(interface_of(scenario).agents), []
    for name in names or baseline_names(scenario):
        policies = [baseline(scenario, name)] * seats
        played = play(model_of(scenario).simulator, scenario, policies, episodes, options.seed)
        metrics = {key: value.mean for key, value in played.metrics.items()}
        rows.append({"policy": name, "return": played.returns.mean(), **metrics})
    return {"episodes": episodes, "baselines": rows}
