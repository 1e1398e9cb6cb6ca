"""The study that `evaluate --vary` makes of its flags, and what it prints."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import whole_number
from spectrum_arena._support.executors import Workers
from spectrum_arena._support.files import write_text
from spectrum_arena._support.yaml_files import parse_assignments
from spectrum_arena.catalogue.loading import Source
from spectrum_arena.cli.options import parse_vary
from spectrum_arena.cli.output import print_findings, print_json
from spectrum_arena.evaluation.studies import Study
from spectrum_arena.evaluation.studies.driver import run_study
from spectrum_arena.evaluation.studies.grid import Point, points_of
from spectrum_arena.evaluation.studies.jobs import Conditions
from spectrum_arena.evaluation.studies.report import caveats, file_name, method
from spectrum_arena.evaluation.studies.results import broken_limits, table_of
from spectrum_arena.train.reviews import choose_conditions, choose_policies
from spectrum_arena.train.runs import Run


def study(
    points: list[Point],
    run: Run | None,
    policies: Sequence[str],
    play: dict[str, Any],
    *,
    with_simple: bool | None,
    against: str | None,
    out: Path | None,
    report: Path | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Run the study and print it. `play` has the flags that say how the policies play."""
    scenario = points[0].scenario
    conditions = choose_conditions(scenario, run, **play)
    chosen = choose_policies(scenario, run, policies, with_simple)
    count = 1 if workers is None else whole_number("workers", workers, 1, 1024)
    folder = out or Path("runs") / f"study-{file_name(scenario.name)}"
    found = run_study(points, chosen, conditions, Workers(count, progress=True), folder, against)
    page = folder / "report.html"
    if report is not None:
        write_text(report, page.read_text(encoding="utf-8"))
    if as_json:
        _print_as_json(found, points, conditions)
    else:
        _print_as_text(found, points, conditions)
    print(f"\nTable: {folder / 'results.csv'}", file=sys.stderr)
    print(f"Figures: {folder / '*.pdf'} and *.svg", file=sys.stderr)
    print(f"Report: {report or page}", file=sys.stderr)


def open_points(source: Source, vary: list[str], assignments: list[str] | None) -> list[Point]:
    """Load the scenario at each combination of the values of `--vary`."""
    return points_of(source, parse_vary(vary), parse_assignments(assignments or [], "--set"))


def _print_as_text(study: Study, points: Sequence[Point], conditions: Conditions) -> None:
    """Print the leading metric's table, and name the others."""
    leading, *others = study.metrics
    print_findings({"scenario": study.scenario, "method": method(points, conditions)})
    print_findings({leading: table_of(study, leading)})
    if breaches := broken_limits(study):
        print_findings({"broken limits": breaches})
    print()
    for caveat in caveats(points):
        print_findings({"caveat": caveat})
    print_findings({"other metrics": others})


def _print_as_json(study: Study, points: Sequence[Point], conditions: Conditions) -> None:
    """Print every row, with how it was measured."""
    print_json(
        {
            "scenario": study.scenario,
            "varied": study.varied,
            "episodes": conditions.episodes,
            "seed": conditions.seed,
            "opponents": str(conditions.opponents),
            "seat": conditions.seat,
            "track": conditions.track,
            "caveats": caveats(points),
            "folder": study.folder,
            "rows": study.rows,
        }
    )
