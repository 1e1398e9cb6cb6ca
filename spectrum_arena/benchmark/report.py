"""The benchmark's figures and its HTML report."""

from typing import TYPE_CHECKING, Any

from spectrum_arena._support.figures import colour, interval_figure, literal, new_figure
from spectrum_arena._version import __version__
from spectrum_arena.benchmark.statistics import NAIVE, SIMPLE, THRESHOLDS, Overall, Row
from spectrum_arena.benchmark.suite import EXPERTS, FIRST_SEED, Suite
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import SELF, named_baseline
from spectrum_arena.evaluation.pages import Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD = (
    "A score is 0 at the naive baseline and 1 at the expert, on the same episodes and against the "
    "same opponents. A margin is the score less simple's. ± gives a 95% interval, which joins the "
    "luck of the episodes with that of the runs. IQM is {iqm}, over scenarios and "
    "runs, with each score held between 0 and 1, and 0 for a run that breaks a limit. P(beats ppo) "
    "is the chance that a run scores above one of our PPO's, on a scenario drawn at random. "
    "Brackets are 95% bootstrap intervals; with under five runs they tend to be too narrow."
)


def figures(rows: list[Row], overall: Overall, suite: Suite) -> dict[str, "Figure"]:
    panels: dict[str, dict] = {}
    for row in rows:
        if row["opponents"] == EXPERTS and row["policy"] != NAIVE:
            panels.setdefault(row["scenario"], {})[row["policy"]] = row["score"]
    panels["IQM over all"] = {
        row["policy"]: row["iqm"] for row in overall.rows if row["policy"] != NAIVE
    }
    drawn = {"scores": interval_figure(panels, "score"), "profiles": _profiles(overall)}
    if suite.quick or not suite.is_whole:
        for figure in drawn.values():
            figure.suptitle(suite.label, fontsize=10)
    return drawn


def _profiles(overall: Overall) -> "Figure":
    figure = new_figure(7, 3.6)
    axes = figure.subplots()
    for place, name in enumerate(name for name in overall.profiles if name != NAIVE):
        mean, low, high = overall.profiles[name].T
        style: dict[str, Any] = {
            "color": colour(place),
            "label": literal(name),
            "drawstyle": "steps-pre",
        }
        axes.plot(THRESHOLDS, mean, linestyle=("-", "--", "-.", ":")[place % 4], **style)
        axes.fill_between(THRESHOLDS, low, high, color=colour(place), alpha=0.15, lw=0, step="pre")
    axes.set(xlabel="score", ylabel="share of runs that reach it", xlim=(0, THRESHOLDS[-1]))
    if overall.profiles:
        figure.legend(loc="outside right upper", frameon=False)
    return figure


def verdict(name: str, rows: list[Row], overall: Overall) -> str:
    among = [row for row in rows if row["policy"] == name and row["opponents"] == EXPERTS]
    wins = sum(row["margin"].low > 1e-9 and not row["runs_breaking_limits"] for row in among)
    said = f"{name} clearly beats simple on {wins} of {len(among)} scenarios"
    if name == SIMPLE:
        said = "simple is the best rule of one sentence"
    iqm = [
        f", and its IQM is {row['iqm'].mean:.2f}" for row in overall.rows if row["policy"] == name
    ]
    return f"{said}{''.join(iqm)}."


def manner(name: str, rows: list[Row]) -> str:
    modes = {row["deterministic"] for row in rows if row["policy"] == name}
    if modes == {True}:
        return f"{name} played with deterministic=True."
    if modes == {False}:
        return f"{name} sampled its actions."
    return f"{name} sampled its actions in some runs, and not in others."


def page(
    suite: Suite, verdicts: list[str], table: list[Row], rows: list[Row], drawn: dict[str, "Figure"]
) -> Page:
    report = Page(f"Spectrum Arena benchmark: {suite.label}")
    report.paragraph(" ".join(verdicts))
    report.table(table)
    report.figure(drawn["scores"], "Scores among experts, with their 95% intervals")
    report.paragraph(f"{_METHOD.format(iqm=suite.iqm_definition)} Spectrum Arena {__version__}.")
    report.heading("Performance profiles")
    report.figure(drawn["profiles"], "The share of runs that reach each score")
    for task in suite.tasks:
        scenario = task.scenario
        report.heading(scenario.name)
        caveat = model_of(scenario).caveat(scenario) or ""
        rule = getattr(named_baseline(scenario, SIMPLE), "sentence", "the model's own.")
        report.paragraph(
            f"{task.episodes:,} episodes from seed {FIRST_SEED:,}. Naive is {scenario.naive}, and "
            f"the expert {scenario.expert}. Simple: {rule} {caveat}"
        )
        played = [row for row in rows if row["scenario"] == scenario.name]
        if len({row["opponents"] for row in played}) > 1:
            report.paragraph(
                f"Against {SELF}, the policy fills every seat. Exploitability is the most that one "
                "seat then gains by a best response."
            )
        _tables(report, played)
    return report


def _tables(report: Page, rows: list[Row]) -> None:
    shown = ["policy", "runs", "return", "score", "margin", "exploitability", "deterministic"]
    if any(row.get("runs_breaking_limits") for row in rows):
        shown.append("runs_breaking_limits")
    among = [row for row in rows if row["opponents"] == EXPERTS]
    report.table(
        [{key.replace("_", " "): row[key] for key in shown if key in row} for row in among]
    )
    others: dict[str, Row] = {}
    for row in rows:
        if row["opponents"] != EXPERTS and row["policy"] != NAIVE:
            line = others.setdefault(row["opponents"], {"score against": row["opponents"]})
            line[row["policy"]] = row["score"]
    if others:
        report.paragraph("")
        report.table(list(others.values()))
