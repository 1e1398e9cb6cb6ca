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
    task: Annotated[
        list[str] | None,
        Option(
            metavar="SCENARIO/TRACK", help="A task to play in place of the suite's; repeatable."
        ),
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
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Score policies on the benchmark suite. Run it again to finish what is missing."""
    from spectrum_arena._support.executors import Workers
    from spectrum_arena._support.yaml_files import parse_assignments
    from spectrum_arena.benchmark.driver import run_benchmark
    from spectrum_arena.benchmark.suite import open_suite
    from spectrum_arena.benchmark.training import Method, train_and_benchmark
    from spectrum_arena.cli.output import print_findings, print_json

    policies = policy or []
    if not policies and train is None:
        raise InputError("give a --policy to score, or an algorithm to --train")
    if train is None and (steps is not None or hyper):
        raise InputError("--steps and --hyper need --train")
    names = _parse_names(name, policies, train)
    entries: dict[str, Any] = dict(zip(names, policies, strict=False))  # --train's name is last
    folder = out or _default_folder(names[0], suite, quick)
    if workers is None:
        workers = default_workers()
    pool = Workers(whole_number("workers", workers, 1, 1024), scheduler, progress=True)
    chosen = open_suite(suite, quick, scenario or None, track or None, _parse_tasks(task))
    if train is None:
        result = run_benchmark(chosen, entries, folder, runs, deterministic, pool)
    else:
        method = Method(names[-1], train, parse_assignments(hyper or [], "--hyper"), steps)
        result = train_and_benchmark(chosen, method, entries, folder, runs, deterministic, pool)
    if as_json:
        print_json({key: value for key, value in vars(result).items() if key != "_table"})
    else:
        title = "scores among experts" if suite == 1 else "skill: 0 is the floor, 1 the ceiling"
        print_findings({"benchmark": result.suite, title: result._table})
        print("", *result.verdicts, sep="\n")
    print(f"\nReport: {folder / 'report.html'}", file=sys.stderr)
    if suite == 1:
        print("--suite 2 has every model, on three tracks.", file=sys.stderr)


def _parse_tasks(given: list[str] | None) -> list[tuple[str, str]] | None:
    """Return each --task as a scenario and a track. A scenario's path may have slashes too."""
    if not given:
        return None
    pairs = []
    for text in given:
        scenario, _, track = text.rpartition("/")
        if not scenario or not track:
            raise InputError(f"--task takes SCENARIO/TRACK, not {text!r}")
        pairs.append((scenario, track))
    return pairs


def _parse_names(given: list[str] | None, policies: list[str], train: str | None) -> list[str]:
    """Return a name for each --policy, and then one for the method of --train."""
    from spectrum_arena.benchmark.entrants import name_of

    defaults = [name_of(policy) for policy in policies]
    if train is not None:
        defaults.append(f"{train}, trained here")
    names = given or defaults
    if len(names) != len(defaults) or len(set(names)) < len(names):
        raise InputError("give each --policy a --name of its own")
    return names


def _default_folder(name: str, suite: int, quick: bool) -> Path:
    title = f"benchmark-{name:.60}"
    if suite != 1:
        title += f"-suite-{suite}"
    if quick:
        title += "-quick"
    return Path("runs") / re.sub(r"[^\w-]+", "_", title)
