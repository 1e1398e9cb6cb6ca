"""A sweep's statistics and report: interquartile means with stratified bootstrap intervals."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spectrum_arena._support.estimates import Estimate, iqm
from spectrum_arena.evaluation.games import JOINT_FIGURES
from spectrum_arena.evaluation.pages import Page
from spectrum_arena.train.runs import Run, load_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = dict[str, Any]
_RESAMPLES, _PANELS = 5000, 12


def interquartile_mean(strata: Sequence[Sequence[float]]) -> Estimate:
    """The IQM of all values. The bootstrap resamples within each stratum."""
    from scipy import stats

    def middle(*samples: np.ndarray, axis: int = -1) -> np.ndarray:
        return iqm(np.concatenate(samples, axis=axis), axis)

    samples = [np.array(stratum, float) for stratum in strata if len(stratum)]
    value = float(middle(*samples)) if samples else math.nan
    if min(map(len, samples), default=0) < 2:
        return Estimate(value, math.nan, math.nan)
    options = {"n_resamples": _RESAMPLES, "method": "percentile", "rng": np.random.default_rng(0)}
    low, high = stats.bootstrap(samples, middle, **options).confidence_interval
    return Estimate(value, float(low), float(high))


def _groups(rows: list[Row], *keys: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        if not row["error"]:
            groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def scores(rows: list[Row]) -> list[float]:
    """Exact where there is an exact one. Runs whose score is undefined are left out."""
    found = (row["score"] if row["exact_score"] is None else row["exact_score"] for row in rows)
    return [score for score in found if score is not None]


def _spread(name: str, value: Estimate) -> Row:
    return {name: value.mean, f"{name}_interval": (value.low, value.high)}


def _margin(runs: list[Row]) -> Row:
    """Over `simple`, where every run has one."""
    found = [
        run.get("margin" if run.get("exact_margin") is None else "exact_margin") for run in runs
    ]
    known = [margin for margin in found if margin is not None]
    return _spread("margin", interquartile_mean([known])) if known == found else {}


def _joint(runs: list[Row]) -> Row:
    figures: Row = {}
    for key in JOINT_FIGURES:
        if all(key in run for run in runs):
            figures |= _spread(key, interquartile_mean([[run[key] for run in runs]]))
    return figures


def caveats(rows: list[Row]) -> dict[str, str]:
    return {row["scenario"]: row["caveat"] for row in rows if "caveat" in row}


def _breaking_limits(runs: list[Row]) -> Row:
    return {"runs_breaking_limits": sum(bool(run["broken_limits"]) for run in runs)}


def by_task(rows: list[Row]) -> list[Row]:
    keys = ("scenario", "settings", "algorithm")
    return [
        {
            **dict(zip(keys, task, strict=True)),
            "runs": len(runs),
            "naive": runs[0]["naive_return"],
            "expert": runs[0]["expert_return"],
            **_spread("learned", interquartile_mean([[run["return"] for run in runs]])),
            **_spread("score", interquartile_mean([scores(runs)])),
            **_margin(runs),
            **_joint(runs),
            **_breaking_limits(runs),
        }
        for task, runs in _groups(rows, *keys).items()
    ]


def by_algorithm(rows: list[Row]) -> list[Row]:
    table = []
    for (algorithm,), runs in _groups(rows, "algorithm").items():
        by_scenario = map(scores, _groups(runs, "scenario", "settings").values())
        strata = [found for found in by_scenario if found]
        figures = _spread("score", interquartile_mean(strata)) | _breaking_limits(runs)
        table.append({"algorithm": algorithm, "tasks": len(strata), **figures})
    return table


def for_reading(rows: list[Row]) -> list[Row]:
    """Rounded, with intervals as text, and without the columns that are empty throughout."""

    def shown(value: Any) -> Any:
        if isinstance(value, tuple):
            return "undefined" if math.isnan(value[0]) else "{:.4g} to {:.4g}".format(*value)
        return float(f"{value:.4g}") if isinstance(value, float) else value

    empty = [
        key for key in ("settings", "runs_breaking_limits") if not any(row.get(key) for row in rows)
    ]
    return [
        {key.replace("_", " "): shown(row[key]) for key in row if key not in empty} for row in rows
    ]


def page(
    title: str, folder: Path, rows: list[Row], tasks: list[Row], algorithms: list[Row]
) -> Page:
    report = Page(title)
    report.paragraph(
        "Figures are interquartile means over seeds, with 95% bootstrap intervals that resample "
        "seeds within each task. They show how training varies; all runs share their evaluation "
        "episodes. With fewer than four seeds the interquartile mean is the plain mean, and the "
        "interval is too narrow. Score 0 is the naive baseline, and 1 the expert."
    )
    for scenario, caveat in caveats(rows).items():
        report.paragraph(f"{scenario}: {caveat}")
    shown = ("scenario", "settings", "algorithm", "seed", "error")
    failed = [{key: row[key] for key in shown} for row in rows if row["error"]]
    for heading, table in (("Failed runs", failed), ("Algorithms", algorithms), ("Tasks", tasks)):
        if table:
            report.heading(heading)
            report.table(for_reading(table))
    groups = list(_groups(rows, "scenario", "settings").values())
    if groups:
        report.heading("Learning curves")
        report.paragraph("Validation returns: the interquartile mean, and the range over seeds.")
    for first in range(0, len(groups), _PANELS):
        report.figure(
            _curves(folder, groups[first : first + _PANELS]), "Return against training steps"
        )
    return report


def _curves(folder: Path, tasks: list[list[Row]]) -> "Figure":
    from spectrum_arena._support.figures import colour, literal, new_figure
    from spectrum_arena.agents.algorithms import ALGORITHMS

    across = min(len(tasks), 3)
    down = -(-len(tasks) // across)
    figure = new_figure(max(3.4 * across, 6), 2.7 * down)
    for index, rows in enumerate(tasks, start=1):
        axes = figure.add_subplot(down, across, index)
        for (algorithm,), group in _groups(rows, "algorithm").items():
            runs = [load_run(folder / row["run"]) for row in group]
            steps = np.linspace(0, min(run.steps for run in runs), 33)
            curves = np.array([_resampled(run, steps) for run in runs])
            shade = colour(list(ALGORITHMS).index(algorithm))
            axes.plot(steps, iqm(curves, axis=0), color=shade, label=algorithm)
            axes.fill_between(
                steps, curves.min(axis=0), curves.max(axis=0), color=shade, alpha=0.2, lw=0
            )
        levels = runs[0].baseline_returns.items()
        for (name, level), dashes in zip(levels, (":", "--"), strict=False):
            axes.axhline(level, color="black", linestyle=dashes, linewidth=1, label=literal(name))
        axes.set_title(
            literal(f"{rows[0]['scenario']} {rows[0]['settings']}"), fontsize=10, wrap=True
        )
        axes.ticklabel_format(axis="x", scilimits=(0, 3))
        axes.legend(fontsize=7, frameon=False)
    figure.supxlabel("training steps", fontsize=10)
    return figure


def _resampled(run: Run, steps: np.ndarray) -> np.ndarray:
    taken, returns = ([point[key] for point in run.curve] for key in ("steps", "mean"))
    return np.interp(steps, taken, returns)
