"""A run's learning curve, for its report."""

import math
from typing import TYPE_CHECKING

from spectrum_arena.catalogue.tracks import COMPETE
from spectrum_arena.evaluation.games import JOINT_FIGURES
from spectrum_arena.evaluation.pages import Page
from spectrum_arena.evaluation.review import LEARNER
from spectrum_arena.train.recipes import TOGETHER
from spectrum_arena.train.runs import Run
from spectrum_arena.train.varying import spell_out

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "exploitability": "Exploitability is the most that one agent gains by a best response.",
    "collusion_index": "Collusion is 0 at the equilibrium's total profit, and 1 at the cartel's.",
}


def add_curves(run: Run, page: Page, title: str = "Learning curve") -> None:
    page.heading(title)
    page.paragraph(
        f"{run.algorithm}, seed {run.seed}, {run.steps:,} steps in {run.seconds:.0f} s. The "
        f"curve and the baselines' lines share {run.curve_episodes} validation episodes, "
        "under the settings and opponents of training."
    )
    if run.vary:
        page.paragraph(
            f"It trained on {spell_out(run.vary)}, and each line is the mean over those."
        )
    if run.track != COMPETE:
        page.figure(learning_curve(run), "Return against training steps")
    if shown := [key for key in JOINT_FIGURES if run.curve and key in run.curve[-1]]:
        page.figure(_joint_curves(run, shown), "Exploitability against training steps")
        page.paragraph(" ".join(_MEANINGS[key] for key in shown))


def _joint_curves(run: Run, keys: list[str]) -> "Figure":
    from spectrum_arena._support.figures import colour, new_figure

    figure = new_figure(8, 3.2)
    for place, key in enumerate(keys, start=1):
        axes = figure.add_subplot(1, len(keys), place)
        steps = [point["steps"] for point in run.curve]
        values = [point.get(key, math.nan) for point in run.curve]
        axes.plot(steps, values, color=colour(0), marker=".")
        axes.axhline(0, color=colour(2), linestyle="--", label="equilibrium")
        if key == "collusion_index":
            axes.axhline(1, color=colour(1), linestyle="--", label="cartel")
        axes.set(xlabel="training steps", ylabel=key.replace("_", " "))
        axes.legend(frameon=False)
    return figure


def learning_curve(run: Run) -> "Figure":
    from spectrum_arena._support.figures import colour, line_style, literal, new_figure

    figure = new_figure(8, 3.6)
    axes = figure.subplots()
    steps = [point["steps"] for point in run.curve]
    mean = [point["mean"] for point in run.curve]
    low = [point["low"] for point in run.curve]
    high = [point["high"] for point in run.curve]
    axes.plot(steps, mean, color=colour(0), marker=".", label=LEARNER)
    axes.fill_between(steps, low, high, color=colour(0), alpha=0.15, linewidth=0)
    for index, (name, level) in enumerate(run.baseline_returns.items(), start=1):
        style = line_style(index, 1 + len(run.baseline_returns), markers=False)
        axes.axhline(level, label=literal(name), **style)
    measure = "agents' mean return" if run.opponents in TOGETHER else "episode return"
    axes.set(xlabel="training steps", ylabel=measure)
    axes.legend(frameon=False)
    return figure
