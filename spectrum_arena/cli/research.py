"""The commands of the research bench."""

import sys
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated

from typer import Argument, Exit, Option

from spectrum_arena._support.errors import InputError
from spectrum_arena.cli import options

# Listed and not imported, to keep `--help` quick.
_MODULES = iter_modules([str(Path(__file__).parents[1] / "papers")])
_PAPERS = [each.name for each in _MODULES if not each.name.startswith("_")]


def crossplay(
    scenario: options.ScenarioName,
    policy: Annotated[
        list[str] | None,
        Option(help="A baseline's name or a run folder; repeatable.  [default: every baseline]"),
    ] = None,
    assignments: options.Assignments = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    deterministic: options.Deterministic = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Play each policy in the first seat against each in the others."""
    from spectrum_arena.catalogue.policies import affordable_baselines
    from spectrum_arena.cli.output import print_findings
    from spectrum_arena.evaluation import games

    loaded = options.open_scenario(scenario, assignments)
    episodes = options.episodes_for(loaded, episodes)
    policies = {name: name for name in policy or affordable_baselines(loaded)}
    rows = games.crossplay(loaded, policies, episodes, seed, deterministic=deterministic)
    print_findings(
        {"scenario": loaded.name, "episodes": episodes, "pairs": rows}, as_json, digits=4
    )


def exploitability(
    target: options.Target,
    policy: Annotated[
        list[str] | None,
        Option(help="For all seats, or repeated, for each.  [default: the run's, or expert]"),
    ] = None,
    assignments: options.Assignments = None,
    seat: Annotated[list[int] | None, Option(help="A seat to examine; repeatable.")] = None,
    steps: Annotated[
        int | None, Option(help="Steps for a trained response; 0 tries only the baselines.")
    ] = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    deterministic: options.Deterministic = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Measure what one seat can gain by changing its policy alone."""
    from spectrum_arena._support.estimates import flattened
    from spectrum_arena.catalogue.policies import PolicyLike
    from spectrum_arena.cli.output import print_findings
    from spectrum_arena.train import responses

    scenario, run, _ = options.open_target(target, assignments, None)
    played: PolicyLike = run.folder if run else "expert"
    if policy:
        played = policy if len(policy) > 1 else policy[0]
    episodes = options.episodes_for(scenario, episodes)
    result = responses.exploitability(
        scenario,
        played,
        episodes,
        seed,
        seats=seat or None,
        steps=steps,
        deterministic=deterministic,
        progress=True,
    )
    findings = {
        "scenario": scenario.name,
        "exploitability": result.value,
        "method": result.method,
        "deterministic": result.deterministic,
        "unit": "profit per unit time" if result.method == "exact" else "return per episode",
        "seats": [
            flattened({"agent": agent, "gain": gain, "response": result.responses[agent]})
            for agent, gain in result.gains.items()
        ],
    }
    print_findings(findings, as_json, digits=4)


def record(
    target: options.Target,
    out: Annotated[
        Path | None, Option(help="A .npz dataset to write, or a .csv table of every step.")
    ] = None,
    minari: Annotated[
        str | None, Option(metavar="ID", help="A Minari dataset to write, such as arena/expert-v0.")
    ] = None,
    assignments: options.Assignments = None,
    policy: options.PolicyName = None,
    opponents: options.Opponents = None,
    sample_opponents: options.SampleOpponents = False,
    seat: options.Seat = None,
    episodes: Annotated[
        int | None, Option(help="Episodes to record.  [default: 100, or 1 for a table]")
    ] = None,
    seed: options.Seed = 0,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Record episodes of a run's policy, or of the expert, for `train --clone` or as a table."""
    from spectrum_arena.cli.output import print_findings
    from spectrum_arena.evaluation import datasets, steps
    from spectrum_arena.integrations.minari import record_minari
    from spectrum_arena.train.reviews import choose_seat

    scenario, run, others = options.open_target(target, assignments, opponents)
    player = policy or (run.folder if run else "expert")
    seat = choose_seat(run, seat, others)
    rivals = options.sampled_if(sample_opponents, others)
    if out is not None and out.suffix.lower() == ".csv":
        if minari is not None:
            raise InputError("a table has other episodes than a Minari dataset; record them apart")
        datasets.require_new(out)
        episodes = 1 if episodes is None else episodes
        table = steps.step_table(scenario, player, episodes, seed, rivals, seat=seat)
        steps.write_csv(table, out)
        size = {"episodes": episodes, "rows": len(table["step"]), "columns": len(table)}
        print_findings({"table": str(out), **size}, as_json)
        return
    episodes = 100 if episodes is None else episodes
    if minari is not None:
        stored = record_minari(scenario, player, minari, episodes, seed, rivals, out, seat=seat)
        file = {"dataset": str(out)} if out else {}
        print_findings({**file, "minari": minari, "transitions": int(stored.total_steps)}, as_json)
    elif out is not None:
        dataset = datasets.record(scenario, player, out, episodes, seed, rivals, seat=seat)
        print_findings({"dataset": str(out), "transitions": len(dataset.rewards)}, as_json)
    else:
        raise InputError("say where to record: --out FILE, --minari ID, or both")


def sweep(
    file: Annotated[Path, Argument(help="A sweep's YAML file.")],
    out: Annotated[Path | None, Option(help="The sweep's folder.  [default: runs/NAME]")] = None,
    workers: Annotated[int | None, Option(help="Local processes.  [default: one a core]")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Train scenarios × settings × algorithms × seeds. Run it again to finish what is missing."""
    from spectrum_arena.cli.output import print_findings, print_json
    from spectrum_arena.train import sweeps
    from spectrum_arena.train.sweeps.report import caveats, tables

    folder = out or Path("runs") / file.stem
    result = sweeps.sweep(file, folder, workers=workers, scheduler=scheduler, progress=True)
    if as_json:
        print_json(vars(result) | {"studies": [vars(study) for study in result.studies]})
    else:
        files = {"rows": folder / "results.csv", "report": folder / "report.html"}
        shown = tables(result.tasks, result.algorithms)
        print_findings({"runs": len(result.rows), "ran_now": result.ran, **files, **shown})
        for study in result.studies:
            print(f"\nFigures of {study.scenario}: {study.folder}")
        for scenario, caveat in caveats(result.rows).items():
            print(f"\n{scenario}: {caveat}")
    for row in result.failed:
        print(f"failed: {row['run']}: {row['error']}", file=sys.stderr)
    if result.failed:
        raise Exit(1)


def reproduce(
    name: Annotated[str, Argument(help=f"One of {', '.join(_PAPERS)}.")],
    quick: Annotated[bool, Option("--quick", help="Small samples: about a minute.")] = False,
    out: Annotated[
        Path | None, Option(help="For figures and the report.  [default: runs/reproduce-NAME]")
    ] = None,
    workers: Annotated[
        int | None, Option(help="For a long paper.  [default: one a core, up to 8; 1 if quick]")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Recompute a paper's evaluation, and say which of its claims hold.

    A long one that was killed goes on from where it was, if you run it again.
    """
    from spectrum_arena.cli.output import print_json
    from spectrum_arena.papers import reproduce as recompute

    folder = out or Path("runs") / (f"reproduce-{name}-quick" if quick else f"reproduce-{name}")
    results = recompute(name, folder, quick=quick, progress=True, workers=workers)
    if as_json:
        print_json(results)
    else:
        for claim in results["claims"]:
            print("{source}: {claim}\n    ours: {ours}\n    {verdict}".format(**claim))
    print(f"\nReport: {folder / 'report.html'}", file=sys.stderr)
