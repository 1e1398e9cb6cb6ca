"""The command that judges a learner."""

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from spectrum_arena._support.errors import InputError
from spectrum_arena.cli import options

if TYPE_CHECKING:
    from spectrum_arena.envs import Scenario
    from spectrum_arena.train import Run


def _track_and_opponents(
    scenario: "Scenario", track: str | None, run: "Run | None", opponents: str | None, others: Any
) -> tuple[str | None, Any]:
    """The track that is asked for; or else the run's, or `control`, if it has these opponents."""
    from spectrum_arena.catalogue.model import require_track, tracks_of
    from spectrum_arena.catalogue.tracks import CONTROL

    chosen = track or (run.track if run else None) or CONTROL
    seated = "expert" if chosen == CONTROL else "self"
    if track is None:
        return chosen if chosen in tracks_of(scenario) and others == seated else None, others
    require_track(scenario, track)
    if opponents not in (None, seated):
        raise InputError(f"on the track {track}, the opponents are {seated}; leave out --opponents")
    return track, seated


def evaluate(
    target: options.Target,
    assignments: options.Assignments = None,
    policy: options.PolicyName = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    opponents: options.Opponents = None,
    track: options.Track = None,
    report: Annotated[
        Path | None, Option(help="The HTML report.  [default: in the run folder]")
    ] = None,
    simple: Annotated[
        bool, Option(help="Compare with the best simple rule, which a new scenario must tune once.")
    ] = True,
    deterministic: options.Deterministic = None,
    as_json: options.Json = False,
) -> None:
    """Compare a learner with the baselines, on seeds that training never uses."""
    from spectrum_arena._support.cache import digest
    from spectrum_arena.catalogue.model import interface_of
    from spectrum_arena.catalogue.policies import (
        PolicyLike,
        affordable_baselines,
        names_of_baselines,
    )
    from spectrum_arena.catalogue.simple import SIMPLE, is_tuned
    from spectrum_arena.cli.output import print_findings, print_json
    from spectrum_arena.evaluation import skill
    from spectrum_arena.evaluation.report import LEARNER, evaluation_page, manner, remarks, tables
    from spectrum_arena.evaluation.scores import compared, track_among
    from spectrum_arena.train.curves import add_curves

    scenario, run, others = options.open_target(target, assignments, opponents)
    track, others = _track_and_opponents(scenario, track, run, opponents, others)
    policies: dict[str, PolicyLike] = {LEARNER: run.folder} if run else {}
    if policy is not None:
        policies[LEARNER if Path(policy).exists() and not run else policy] = policy
    judged = list(policies) or [scenario.expert]
    episodes = options.episodes_for(scenario, episodes)
    rule_track = track or track_among(scenario, others)
    if simple and not as_json and not is_tuned(scenario, rule_track):
        first = policies or {scenario.expert: scenario.expert}
        early = compared(scenario, first, episodes, seed, others, deterministic, rule_track)
        print_findings({"before simple is tuned": next(iter(tables(scenario, early).values()))})
        print(flush=True)
    names = [name for name in names_of_baselines(scenario) if simple or name != SIMPLE]
    policies |= {name: name for name in affordable_baselines(scenario, names, rule_track)}
    results = compared(scenario, policies, episodes, seed, others, deterministic, rule_track)
    method = (
        f"{episodes} episodes each, on seeds {seed} to {seed + episodes - 1}. ± gives the 95% "
        f"interval. Score 0 is {scenario.naive}, and 1 is {scenario.expert}; it measures return."
        " Margin is the score less simple's."
    )
    if len(interface_of(scenario).agents) > 1:
        method += f" Opponents: {others}."
    judged = [name for name in judged if name in results]
    for name in judged:
        method += f" {name} {manner(results[name].deterministic)}."
    how: dict[str, Any] = {"episodes": episodes, "seed": seed, "deterministic": deterministic}
    skills = {}
    if track and simple and episodes > 1:
        skills = {name: skill(scenario, policies[name], track, **how) for name in judged}
    said = remarks(scenario, results, judged, rule_track)
    as_trained = run is not None and (scenario, others) == (run.scenario, run.opponent_source)
    if report is None and run is not None:
        changes = digest([scenario.model_dump(mode="json"), str(others), rule_track])[:8]
        is_own = as_trained and track in (None, run.track or rule_track)
        report = run.folder / ("report.html" if is_own else f"report-{changes}.html")
    if report is not None:
        curves = partial(add_curves, run) if run and as_trained else None
        notes = said | {"method": method}
        evaluation_page(scenario, policies, results, notes, judged, curves, skills).write(report)
    if as_json:
        data = {name: result.to_dict(margins=SIMPLE in results) for name, result in results.items()}
        facts = {"episodes": episodes, "seed": seed, "opponents": others, "report": report}
        facts["skills"] = {name: found.to_dict() for name, found in skills.items()}
        print_json({"scenario": scenario.name, **facts, **said, "policies": data})
    else:
        print_findings({"scenario": scenario.name, "method": method, **tables(scenario, results)})
        print()
        print_findings(said | {name: str(found) for name, found in skills.items()})
        if skills:
            print(f"On {track}, judge by skill: 0 at the floor, which is simple, and -1 at naive.")
    if report is not None:
        print(f"\nReport: {report}", file=sys.stderr)
