"""The command that scores a learner, or studies policies over the values of a setting."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from spectrum_arena._support.errors import InputError
from spectrum_arena.cli import options

if TYPE_CHECKING:
    from spectrum_arena.evaluation.review import Review


def evaluate(
    target: options.Target,
    assignments: options.Assignments = None,
    policy: Annotated[
        list[str] | None,
        Option(help="A baseline's name, a run folder or a policy file; repeatable."),
    ] = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    opponents: options.Opponents = None,
    sample_opponents: options.SampleOpponents = False,
    seat: options.Seat = None,
    track: options.Track = None,
    report: Annotated[
        Path | None, Option(help="The HTML report.  [default: in the run folder]")
    ] = None,
    simple: Annotated[
        bool | None,
        Option(
            "--simple/--no-simple",
            help="Compare with the best simple rule, which a new scenario must tune once.  "
            "[default: yes, but not with --vary]",
        ),
    ] = None,
    deterministic: options.Deterministic = None,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B,C", help="Draw each metric over these values; again for panels."),
    ] = None,
    against: Annotated[
        str | None, Option(metavar="METRIC", help="With --vary, also draw each metric over this.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="With --vary, the study's folder.  [default: runs/study-NAME]")
    ] = None,
    workers: Annotated[
        int | None, Option(help="With --vary, the number of processes.  [default: 1]")
    ] = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Compare a learner with the baselines, on seeds that training never uses."""
    from spectrum_arena.train.reviews import start_review, write_report

    scenario, run, _ = options.open_target(target, assignments, opponents)
    play: dict[str, Any] = {
        "opponents": opponents,
        "sample_opponents": sample_opponents,
        "seat": seat,
        "track": track,
        "episodes": episodes,
        "seed": seed,
        "deterministic": deterministic,
    }
    if vary:
        from spectrum_arena.cli import studying

        points = studying.open_points(target if run is None else run.scenario, vary, assignments)
        studying.study(
            points,
            run,
            policy or [],
            play,
            with_simple=simple,
            against=against,
            out=out,
            report=report,
            workers=workers,
            as_json=as_json,
        )
        return
    for flag, value in {"--against": against, "--out": out, "--workers": workers}.items():
        if value is not None:
            raise InputError(f"{flag} is for a study; add --vary, as in --vary load=0.5,1,2")
    review = start_review(scenario, run, policy or [], with_simple=simple is not False, **play)
    if review.must_tune_simple and not as_json:
        _print_first_results(review)
    report = write_report(review, run, report)
    if as_json:
        _print_as_json(review, report)
    else:
        _print_as_text(review)
    if report is not None:
        print(f"\nReport: {report}", file=sys.stderr)


def _print_first_results(review: "Review") -> None:
    from spectrum_arena.cli.output import print_findings
    from spectrum_arena.evaluation.report import SUMMARY, tables

    summary = tables(review.scenario, review.first_results())[SUMMARY]
    print_findings({"before simple is tuned": summary})
    print(flush=True)


def _print_as_text(review: "Review") -> None:
    from spectrum_arena.cli.output import print_findings
    from spectrum_arena.evaluation.report import costliest_decisions, method, remarks, tables

    print_findings({"scenario": review.scenario.name, "method": method(review)})
    print_findings(tables(review.scenario, review.results))
    for title, lines in costliest_decisions(review).items():
        print(f"\n{title}", *lines, sep="\n  ")
    print()
    print_findings(remarks(review))
    print_findings({name: str(skill) for name, skill in review.skills.items()})
    if review.skills:
        ends = "0 at the floor, which is simple, and -1 at naive"
        print(f"On {review.track}, judge by skill: {ends}.")


def _print_as_json(review: "Review", report: Path | None) -> None:
    from spectrum_arena.catalogue.simple import SIMPLE
    from spectrum_arena.cli.output import print_json
    from spectrum_arena.evaluation.report import remarks

    results = review.results
    policies = {name: results[name].to_dict(margins=SIMPLE in results) for name in results}
    losses = {}
    for name, kinds in review.losses.items():
        losses[name] = [loss.to_dict() for loss in kinds]
    print_json(
        {
            "scenario": review.scenario.name,
            "episodes": review.trial.episodes,
            "seed": review.trial.seed,
            "opponents": str(review.opponents),
            "seat": review.trial.own_seat,
            "report": report,
            "skills": {name: skill.to_dict() for name, skill in review.skills.items()},
            "losses": losses,
            **remarks(review),
            "policies": policies,
        }
    )
