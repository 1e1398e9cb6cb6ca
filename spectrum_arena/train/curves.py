"""A run's learning curve, for its report."""

from typing import TYPE_CHECKING

from spectrum_arena.evaluation.pages import Page
from spectrum_arena.evaluation.report import LEARNER
from spectrum_arena.train.runs import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_curves(run: Run, page: Page) -> None:
    page.heading("Learning curve")
    page.paragraph(
        f"{run.algorithm}, seed {run.seed}, {run.steps:,} steps in {run.seconds:.0f} s. The "
        f"curve and the baselines' lines share {run.curve_episodes} validation episodes, "
        "under the settings and opponents of training."
    )
    page.figure(learning_curve(run), "Return against training steps")


def learning_curve(run: Run) -> "Figure":
    from spectrum_arena._support.figures import colour, literal, new_figure

    figure = new_figure(8, 3.6)
    axes = figure.subplots()
    steps, mean, low, high = (
        [point[key] for point in run.curve] for key in ("steps", "mean", "low", "high")
    )
    axes.plot(steps, mean, color=colour(0), marker=".", label=LEARNER)
    axes.fill_between(steps, low, high, color=colour(0), alpha=0.15, linewidth=0)
    for index, (name, level) in enumerate(run.baseline_returns.items(), start=1):
        axes.axhline(level, color=colour(index), linestyle="--", label=literal(name))
    axes.set(xlabel="training steps", ylabel="episode return")
    axes.legend(frameon=False)
    return figure
