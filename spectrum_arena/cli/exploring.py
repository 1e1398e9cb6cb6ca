"""The commands that need no learner: list, describe, solve and render."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from spectrum_arena._support.errors import InputError, warn
from spectrum_arena.cli import options


def list_scenarios(
    suite: Annotated[str | None, Option(help="Only this benchmark suite's: 1 or 2.")] = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """List the scenarios, with their agents, spaces and tracks in suite 2."""
    from spectrum_arena.benchmark.suite import tasks
    from spectrum_arena.catalogue import load, scenarios
    from spectrum_arena.catalogue.describing import outline
    from spectrum_arena.catalogue.shipped import is_benchmark, read_tuning
    from spectrum_arena.cli.output import print_json, print_wrapped

    rows = []
    for name in scenarios(suite):
        try:
            row = outline(load(name))
        except InputError as error:  # one package's fault must not hide the others' scenarios
            warn(str(error))
            continue
        more = {
            "tracks": [track for task, track in tasks() if task == name],
            "benchmark": is_benchmark(name),
            "headroom": read_tuning(name).get("headroom"),
        }
        rows.append(row | more)
    if as_json:
        print_json({"scenarios": rows})
        return
    for row in rows:
        count = len(row["agents"])
        tracks = ", ".join(row["tracks"]) or "none"
        spaces = f"observation {row['observation_space']}; action {row['action_space']}"
        print(row["name"])
        print_wrapped(row["description"], 4)
        print_wrapped(f"{count} agent{'s' * (count > 1)}; {spaces}", 4)
        print_wrapped(f"expert: {row['expert']}; tracks in suite 2: {tracks}", 4)


def describe(
    scenario: options.ScenarioName,
    assignments: options.Assignments = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Explain a scenario's observations, actions, reward, metrics, baselines and settings."""
    from spectrum_arena.catalogue.describing import (
        description,
        fold_metrics,
        place_text,
        value_text,
    )
    from spectrum_arena.cli.output import print_json, print_wrapped

    found = description(options.open_scenario(scenario, assignments))
    if as_json:
        print_json(found)
        return
    agents = found["agents"]
    print_wrapped(f"{found['name']} (model {found['model']}). {found['description']}")
    print_wrapped(f"agents: {' to '.join(dict.fromkeys([agents[0], agents[-1]]))}")
    for part in ("observation", "action"):
        print(f"\n{part}: {found[f'{part}_space']}")
        for field in found[f"{part}_fields"]:
            print_wrapped(f"[{place_text(field)}] {field['name']}: {field['meaning']}", 2)
    print()
    print_wrapped(f"reward: {found['reward'] or 'not described'}")
    for key in ("infos", "tracks", "baselines"):
        print_wrapped(f"{key}: {', '.join(found[key]) or 'none'}")
    print_wrapped(f"expert: {', '.join(filter(None, [found['expert'], found['expert_label']]))}")
    print(f"naive: {found['naive']}")
    if found["metrics"]:
        print("\nmetrics")
    for row in fold_metrics(found["metrics"]):
        unit = f" ({row['unit']})" if row["unit"] else ""
        print_wrapped(f"{row['name']}{unit}: {row['meaning']}", 2)
    print("\nsettings")
    for row in found["settings"]:
        default = "required" if row["required"] else f"default {value_text(row['default'])}"
        print_wrapped(f"{row['key']} = {value_text(row['value'])} ({default})", 2)
        if row["meaning"]:
            print_wrapped(row["meaning"], 6)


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
    imports: options.Imports = None,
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
    sample_opponents: options.SampleOpponents = False,
    seat: options.Seat = None,
    steps: Annotated[int, Option(help="The most steps to play.")] = 30,
    seed: options.Seed = 0,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Draw an episode played by a run's policy, or by the expert."""
    from spectrum_arena.cli.output import print_findings
    from spectrum_arena.evaluation.recording import render_episode
    from spectrum_arena.train.reviews import choose_seat

    scenario, run, others = options.open_target(target, assignments, opponents)
    player = policy or (run.folder if run else "expert")
    seat = choose_seat(run, seat, others)
    rivals = options.sampled_if(sample_opponents, others)
    taken = render_episode(scenario, player, rivals, out, steps, seed, seat)
    print_findings({"picture": str(out), "steps": taken}, as_json)
