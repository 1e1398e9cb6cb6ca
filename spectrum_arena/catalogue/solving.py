"""Each scenario's analytic answer, as data."""

from dataclasses import replace
from typing import Any

from spectrum_arena._support.errors import InputError, warn
from spectrum_arena._support.estimates import estimate, flattened
from spectrum_arena.catalogue.answers import ALL_SEATS, Answers
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import Findings, SolveOptions, interface_of, model_of
from spectrum_arena.catalogue.policies import affordable_baselines, named_baseline, profile
from spectrum_arena.envs import Predictor, Scenario, Simulator
from spectrum_arena.envs.lineup import play

DEFAULT_SECONDS = 60.0


def solve(scenario: Source, options: SolveOptions | None = None, /, **overrides: Any) -> Findings:
    """What `spectrum-arena solve --json` prints.

    A keyword is a field of `SolveOptions`, or else overrides a setting of the scenario:
    `solve(name, episodes=5, max_cycles=50)`. `options` gives those fields all together.
    """
    if not isinstance(options, SolveOptions | None):
        raise InputError(
            f"options must be a SolveOptions, not {options!r:.60}; or give keywords, as episodes=5"
        )
    keywords = {key: overrides.pop(key) for key in vars(SolveOptions()) if key in overrides}
    scenario = load(scenario, **overrides)
    if settings := {key: keywords[key] for key in keywords if key in type(scenario).model_fields}:
        scenario = load(scenario, **settings)
    scenario = scenario.for_evaluation()
    options = options or SolveOptions()
    for key in options.stated():
        if keywords.get(key, earlier := getattr(options, key)) != earlier:
            warn(f"{key} is given twice; {keywords[key]!r} is used, and not {earlier!r}")
    options = replace(options, **keywords)
    if options.time_limit is None:
        options = replace(options, time_limit=DEFAULT_SECONDS, _filled_in=True)
    solver = model_of(scenario).solve
    if fault := Answers(scenario).contradiction():
        warn(f"the baselines are simulated, as {fault}")
        solver = None
    findings = solver(scenario, options) if solver else all_seats(scenario, options, episodes=100)
    return {"scenario": scenario.name, **findings}


def warn_of_unused(scenario: Scenario, options: SolveOptions, *used: str) -> None:
    """Name each stated option that isn't among those `used`."""
    for key in options.stated():
        if key not in used and key not in type(scenario).model_fields:
            warn(
                f"{key} has no effect on solving {scenario.name}, which takes {' and '.join(used)}"
            )


def all_seats(scenario: Scenario, options: SolveOptions, episodes: int) -> Findings:
    """The metrics when every seat plays the same baseline, for each baseline in turn."""
    warn_of_unused(scenario, options, "episodes", "seed")
    episodes = episodes if options.episodes is None else options.episodes
    kind = model_of(scenario).simulator
    rows = [
        whole_table_row(
            name, kind, scenario, named_baseline(scenario, name), episodes, options.seed
        )
        for name in affordable_baselines(scenario)
    ]
    return {"episodes": episodes, "baselines": rows}


def all_seats_exactly(scenario: Scenario, options: SolveOptions) -> Findings:
    """The same for a model with exact figures, with each baseline's exploitability."""
    warn_of_unused(scenario, options, "its own settings")
    answers = Answers(scenario)
    rows = []
    for name in affordable_baselines(scenario):
        table = profile(scenario, name)
        gain = answers.largest_exact_gain(table, range(len(table)))
        metrics = answers.exact_metrics(table, ALL_SEATS) or {}
        rows.append({"policy": name, **metrics, "exploitability": gain})
    return {"method": "exact, with each policy in every seat", "baselines": rows}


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
