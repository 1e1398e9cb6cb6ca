"""The command that scores policies on the benchmark suite."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena._support.threads import default_workers
from spectrum_arena.cli import options


def benchmark(
    policy: Annotated[
        list[str] | None,
        Option(help="A baseline's name, a folder of runs, or module:function; repeatable."),
    ] = None,
    train: Annotated[
        str | None,
        Option(metavar="ALGORITHM", help="Train this, or 'default', on every task, and score it."),
    ] = None,
    steps: Annotated[
        int | None, Option(help="For each run of --train.  [default: tuned; 4096 if quick]")
    ] = None,
    hyper: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A setting for --train; repeatable.")
    ] = None,
    name: Annotated[list[str] | None, Option(help="What to call each policy, in order.")] = None,
    out: Annotated[
        Path | None, Option(help="The results' folder.  [default: runs/benchmark-NAME]")
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="A smoke test: few episodes, and short training.")
    ] = False,
    suite: Annotated[
        int, Option(help="The suite's version. 2 has every model, on three tracks.")
    ] = 1,
    track: Annotated[
        list[str] | None, Option(help="Only control, compete or cooperate; repeatable.")
    ] = None,
    scenario: Annotated[
        list[str] | None, Option(help="A scenario to play in place of the suite's; repeatable.")
    ] = None,
    runs: Annotated[
        int | None, Option(help="Seeds, for --train or a function.  [default: 3; 1 if quick]")
    ] = None,
    deterministic: options.Deterministic = None,
    workers: Annotated[
        int | None, Option(help="Local processes.  [default: one a core, up to 8]")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Score policies on the benchmark suite. Run it again to finish what is missing."""
    from spectrum_arena._support.yaml_files import parse_assignments
    from spectrum_arena.benchmark import driver
    from spectrum_arena.benchmark.entrants import name_of
    from spectrum_arena.benchmark.suite import open_suite
    from spectrum_arena.benchmark.training import train_suite
    from spectrum_arena.cli.output import print_findings, print_json

    entries: list[Any] = list(policy or [])
    if not entries and train is None:
        raise InputError("give a --policy to score, or an algorithm to --train")
    if train is None and (steps is not None or hyper):
        raise InputError("--steps and --hyper need --train")
    trained = [] if train is None else [f"{train}, trained here"]
    names = name or [*map(name_of, entries), *trained]
    if len(names) != len(entries) + len(trained) or len(set(names)) < len(names):
        raise InputError("give each --policy a --name of its own")
    version = "" if suite == 1 else f"-suite-{suite}"
    folder = out or Path("runs") / re.sub(
        r"[^\w-]+", "_", f"benchmark-{names[0]:.60}{version}{'-quick' if quick else ''}"
    )
    workers = default_workers() if workers is None else whole_number("workers", workers, 1, 1024)
    if train is not None:
        method: dict[str, Any] = {
            "algorithms": train,
            "hyper": parse_assignments(hyper or [], "--hyper"),
        }
        if runs is not None:
            method["seeds"] = list(range(whole_number("runs", runs, 1, 100)))
        if steps is not None:
            method["steps"] = steps
        chosen = open_suite(suite, quick, scenario, track)
        driver.check_before_training(chosen, dict(zip(names[:-1], entries, strict=True)), names[-1])
        entries.append(train_suite(chosen, method, folder, workers, scheduler))
    result = driver.benchmark(
        dict(zip(names, entries, strict=True)),
        folder,
        quick=quick,
        suite=suite,
        tracks=track,
        scenarios=scenario,
        runs=runs,
        deterministic=deterministic,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    if as_json:
        print_json({key: value for key, value in vars(result).items() if key != "_table"})
    else:
        title = "scores among experts" if suite == 1 else "skill: 0 is the floor, 1 the ceiling"
        print_findings({"benchmark": result.suite, title: result._table})
        print("", *result.verdicts, sep="\n")
    print(f"\nReport: {folder / 'report.html'}", file=sys.stderr)
    if suite == 1:
        print("--suite 2 has every model, on three tracks.", file=sys.stderr)
