"""The tables and the HTML report of an evaluation."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from spectrum_arena._support.estimates import Estimate
from spectrum_arena._support.tables import Rows, cell
from spectrum_arena._support.yaml_files import to_yaml
from spectrum_arena.baselines.rules import RulePolicy
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import PolicyLike, named_baseline, profile
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.catalogue.tracks import COMPETE
from spectrum_arena.envs import Scenario
from spectrum_arena.evaluation.pages import Page
from spectrum_arena.evaluation.scores import Evaluation
from spectrum_arena.evaluation.skills import Skill

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEARNER = "learner"


def tables(scenario: Scenario, results: Mapping[str, Evaluation]) -> dict[str, Rows]:
    """Returns and scores, then simulated metrics, then exact ones where there are any."""
    roles = {scenario.naive: " (naive)", scenario.expert: " (expert)"}
    summary, simulated, exact = [], [], []
    for name, result in results.items():
        label: dict[str, Any] = {"policy": name + roles.get(name, "")}
        row = label | {"return": Estimate(result.mean, result.low, result.high), "score": None}
        if result.score is not None and result.score_low is not None:
            row["score"] = Estimate(result.score, result.score_low, result.score_high or 0.0)
        if SIMPLE in results:
            margin = (result.margin, result.margin_low, result.margin_high)
            row["margin"] = None if None in margin else Estimate._make(margin)
        if result.exact:
            row["exact score"] = result.exact_score and round(result.exact_score, 4)
            exact.append(label | result.exact)
        if scenario.limits:
            broken = ", ".join(result.broken_limits)
            row["QoS limits"] = f"BREAKS {broken}" if broken else "kept"
        summary.append(row)
        intervals = result.metric_intervals
        simulated.append(
            label | {key: Estimate(mean, *intervals[key]) for key, mean in result.metrics.items()}
        )
    named: dict[str, Rows] = {"Episode return and score": summary}
    if len(simulated[0]) > 1:
        named["Simulated metrics"] = simulated
    return named | ({"Exact metrics": exact} if exact else {})


def remarks(
    scenario: Scenario, results: Mapping[str, Evaluation], judged: list[str], track: str
) -> dict[str, str]:
    """What `simple` does, whether each `judged` policy beats it, and the scenario's caveat."""
    said = {}
    if SIMPLE in results and isinstance(
        rule := named_baseline(scenario, SIMPLE, track), RulePolicy
    ):
        said[SIMPLE] = rule.sentence
    others = [name for name in judged if name != SIMPLE]
    if SIMPLE in results and others and track != COMPETE:  # there, returns decide nothing
        said["verdict"] = " ".join(_verdict(name, results[name]) for name in others)
    caveat = model_of(scenario).caveat(scenario)
    return said | ({"caveat": caveat} if caveat else {})


def manner(deterministic: bool) -> str:
    return "took its most likely actions" if deterministic else "sampled its actions"


def _verdict(name: str, result: Evaluation) -> str:
    if result.broken_limits:
        return f"{name} does not beat simple: it breaks a limit."
    if result.beats_simple is None:
        return f"One episode can't tell whether {name} beats simple."
    beats = "beats" if result.beats_simple else "does not beat"
    verdict = f"{name} {beats} simple, as tuned for {result.simple_track}"
    if result.exact_margin is not None:
        return f"{verdict}: its exact margin is {result.exact_margin:.3f}."
    if result.margin is None:
        return f"{verdict}."
    margin = Estimate._make((result.margin, result.margin_low, result.margin_high))
    return f"{verdict}: its margin is {cell(margin)}."


def score_of(result: Evaluation) -> Estimate | None:
    """The exact one where there is one."""
    if result.exact_score is not None:
        return Estimate._make([round(result.exact_score, 3)] * 3)
    score = (result.score, result.score_low, result.score_high)
    return None if None in score else Estimate._make(score)


def _headline(scenario: Scenario, name: str, result: Evaluation, against_simple: bool) -> str:
    standing = f"earns {cell(Estimate(result.mean, result.low, result.high))} an episode."
    if score := score_of(result):
        exactly = "" if result.exact_score is None else " by exact evaluation"
        standing = (
            f"scores {cell(score)}{exactly}, where {scenario.naive} scores 0 and "
            f"{scenario.expert} 1."
        )
    shown = "The learner" if name == LEARNER else name
    if against_simple:
        return f"{_verdict(shown, result).replace('whether The', 'whether the')} It {standing}"
    return f"{shown} {standing}" + (" It breaks a limit." if result.broken_limits else "")


def _overview(scenario: Scenario, results: Mapping[str, Evaluation]) -> "Figure":
    from spectrum_arena._support.figures import interval_figure

    names = {
        name: f"{name} (breaks a limit)" if results[name].broken_limits else name
        for name in results
    }
    scores = {names[name]: score for name in results if (score := score_of(results[name]))}
    if len(scores) == len(results):
        exact = all(result.exact_score is not None for result in results.values())
        label = "exact score" if exact else "score, with its 95% interval"
        return interval_figure({"": scores}, label)
    returns = {names[at]: Estimate(each.mean, each.low, each.high) for at, each in results.items()}
    return interval_figure({"": returns}, "episode return, with its 95% interval", marks=())


def evaluation_page(
    scenario: Scenario,
    policies: Mapping[str, PolicyLike],
    results: Mapping[str, Evaluation],
    said: Mapping[str, str],
    judged: list[str],
    training: Callable[[Page], None] | None = None,
    skills: Mapping[str, Skill] | None = None,
) -> Page:
    """Opens with how the `judged` did. `training` adds what is known of how they learned."""
    page = Page(scenario.name)
    for name in judged:
        if skills:
            page.lead(str(skills[name]))
        headline = _headline(scenario, name, results[name], "verdict" in said and name != SIMPLE)
        (page.paragraph if skills else page.lead)(headline)
    page.figure(_overview(scenario, results), "Each policy, with its 95% interval")
    for subject, text in said.items():
        if subject != "verdict":
            page.paragraph(f"{subject.capitalize()}: {text}")
    for title, rows in tables(scenario, results).items():
        page.heading(title)
        page.table(rows)
    if training is not None:
        training(page)
    draw = model_of(scenario).policy_figure
    # These pictures tabulate each policy, as exact evaluation does.
    shown = [name for name in (LEARNER, scenario.expert) if name in results and results[name].exact]
    if draw and shown:
        page.heading("Policies")
        drawn = {name: profile(scenario, policies[name])[0] for name in shown}
        page.figure(draw(scenario, drawn), "The policies side by side")
    page.heading("Scenario")
    page.listing(to_yaml(scenario.model_dump(mode="json", exclude_none=True)))
    return page
