"""The commands that need no learner: list, solve and render."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from spectrum_arena._support.errors import InputError, warn
from spectrum_arena.cli import options


def list_scenarios(
    suite: Annotated[str | None, Option(help="'benchmark' for suite 1 alone.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the scenarios, each with the tracks that it has in suite 2."""
    from spectrum_arena.benchmark.suite import tasks
    from spectrum_arena.catalogue import baseline_names, load, scenarios
    from spectrum_arena.catalogue.marks import is_benchmark, read_marks
    from spectrum_arena.cli.output import print_findings

    rows = []
    for name in scenarios(suite):
        try:
            scenario = load(name)
        except InputError as error:  # one package's fault must not hide the others' scenarios
            warn(str(error))
            continue
        row = {
            "name": scenario.name,
            "tracks": [track for task, track in tasks() if task == name],
            "expert": scenario.expert,
            "description": scenario.description,
        }
        more = {
            "benchmark": is_benchmark(name),
            "headroom": read_marks(name).get("headroom"),
            "model": scenario.model,
            "naive": scenario.naive,
            "baselines": baseline_names(scenario),
        }
        rows.append(row | more if as_json else row)
    print_findings({"scenarios": rows}, as_json)


def solve(
    scenario: options.ScenarioName,
    assignments: options.Assignments = None,
    episodes: Annotated[int | None, Option(help="Episodes, where baselines are simulated.")] = None,
    seed: options.Seed = 0,
    max_channels: Annotated[
        int | None, Option(help="Also find the best number of channels to lease, up to this.")
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(
            help="The seconds that each search may take.  "
            "[default: the scenario's time_limit if it sets one, or 60]"
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Print a scenario's analytic solution and its baselines."""
    from spectrum_arena.catalogue import SolveOptions, solving
    from spectrum_arena.catalogue.model import model_of
    from spectrum_arena.cli.output import print_findings

    chosen = SolveOptions(episodes, seed, max_channels, progress=True)
    if time_limit is not None:
        chosen = replace(chosen, time_limit=time_limit)
    loaded = options.open_scenario(scenario, assignments)
    findings = solving.solve(loaded, chosen)
    print_findings(findings, as_json, digits=model_of(loaded).digits)


def render(
    target: options.Target,
    out: Annotated[Path, Option(help="A .gif of every step, or a .png of the last.")],
    assignments: options.Assignments = None,
    policy: options.PolicyName = None,
    opponents: options.Opponents = None,
    steps: Annotated[int, Option(help="The most steps to play.")] = 30,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Draw an episode played by a run's policy, or by the expert."""
    from spectrum_arena.cli.output import print_findings
    from spectrum_arena.evaluation.recording import render_episode

    scenario, run, others = options.open_target(target, assignments, opponents)
    player = policy or (run.folder if run else "expert")
    taken = render_episode(scenario, player, others, out, steps, seed)
    print_findings({"picture": str(out), "steps": taken}, as_json)
