"""The command that scores policies on the benchmark suite."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.threads import default_workers
from spectrum_arena.cli import options


def benchmark(
    policy: Annotated[
        list[str],
        Option(help="A baseline's name, a folder of runs, or module:function; repeatable."),
    ],
    name: Annotated[list[str] | None, Option(help="What to call each policy, in order.")] = None,
    out: Annotated[
        Path | None, Option(help="The results' folder.  [default: runs/benchmark-NAME]")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="A smoke test, on a few episodes.")] = False,
    suite: Annotated[int | None, Option(help="The suite's version.  [default: the newest]")] = None,
    scenario: Annotated[
        list[str] | None, Option(help="A scenario to play in place of the suite's; repeatable.")
    ] = None,
    runs: Annotated[
        int | None, Option(help="Seeds, for a function that takes one.  [default: 3]")
    ] = None,
    deterministic: Annotated[
        bool | None,
        Option(help="Take the most likely action, or sample.  [default: as the policy was made]"),
    ] = None,
    workers: Annotated[
        int | None, Option(help="Local processes.  [default: one a core, up to 8]")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Score policies on the benchmark suite. Run it again to finish what is missing."""
    from spectrum_arena.benchmark import driver
    from spectrum_arena.benchmark.entrants import name_of
    from spectrum_arena.benchmark.suite import NEWEST
    from spectrum_arena.cli.output import print_findings, print_json

    names = name or [name_of(each) for each in policy]
    if len(names) != len(policy) or len(set(names)) < len(names):
        raise InputError("give each --policy a --name of its own")
    folder = out or Path("runs") / re.sub(
        r"[^\w-]+", "_", f"benchmark-{names[0]:.60}{'-quick' if quick else ''}"
    )
    result = driver.benchmark(
        dict(zip(names, policy, strict=True)),
        folder,
        quick=quick,
        suite=NEWEST if suite is None else suite,
        scenarios=scenario,
        runs=runs,
        deterministic=deterministic,
        workers=default_workers() if workers is None else workers,
        scheduler=scheduler,
        progress=True,
    )
    if as_json:
        print_json({key: value for key, value in vars(result).items() if key != "_table"})
    else:
        print_findings({"benchmark": result.suite, "scores among experts": result._table})
        print("", *result.verdicts, sep="\n")
    print(f"\nReport: {folder / 'report.html'}", file=sys.stderr)
