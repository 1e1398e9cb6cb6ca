"""One picture of a suite: a row for each task, with each policy between floor and ceiling."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spectrum_arena._support.figures import GREY, colour, literal, new_figure
from spectrum_arena.benchmark.statistics import Row
from spectrum_arena.catalogue.tracks import TRACKS

ALL = "all"
_LIMITS = (-1.05, 1.1)


def skills_figure(rows: list[Row], overall: list[Row], policies: list[str]) -> Figure:
    """Draw each task's `rows`, and below each track's the IQMs on the tasks that all share."""
    lines: dict[str, dict[str, dict[str, Row]]] = {track: {} for track in (*TRACKS, ALL)}
    for row in rows:
        lines[row["track"]].setdefault(row["scenario"], {})[row["policy"]] = row
    for row in overall:
        if count := row["shared_tasks"]:
            title = f"IQM on {count} shared task{'s' * (count > 1)}"
            lines[row["track"]].setdefault(title, {})[row["policy"]] = {"skill": row["shared_iqm"]}
    lines = {track: named for track, named in lines.items() if named}
    heights = [len(named) + 0.2 for named in lines.values()]
    figure = new_figure(
        8.5, 1.3 + sum(heights) * max(0.22, 0.09 * len(policies)) + 0.1 * len(lines)
    )
    panels = figure.subplots(len(lines), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    offsets = (np.arange(len(policies)) + 0.5) / len(policies) * 0.7 - 0.35
    handles: dict[str, Line2D] = {}
    for axes, (track, named) in zip(panels, lines.items(), strict=True):
        axes.axvspan(0, 1, color=GREY, alpha=0.3, linewidth=0)
        for place, found in enumerate(named.values()):
            axes.axhline(place, color=GREY, linewidth=0.5, zorder=0)
            for policy, row in found.items():
                index, (mean, low, high) = policies.index(policy), np.clip(row["skill"], -1, 1.08)
                height, marker = place + offsets[index], "<" if row.get("is_lower_bound") else "o"
                if np.isnan(mean):
                    axes.text(-1, height, "no skill", color=colour(index), va="center", size=7)
                    continue
                axes.plot([low, high], [height, height], color=colour(index))
                (dot,) = axes.plot(mean, height, marker, color=colour(index), markersize=5)
                handles.setdefault(literal(f"{policy:.40}"), dot)
        axes.set_yticks(range(len(named)), [literal(f"{name:.40}") for name in named])
        for label in axes.get_yticklabels():
            label.set_fontweight("bold" if label.get_text().startswith("IQM on") else "normal")
        axes.set(ylim=(len(named) - 0.4, -0.6), xlim=_LIMITS)
        axes.annotate(track, (1.01, 0.5), xycoords="axes fraction", va="center", fontweight="bold")
    ticks = ["−1\nnaive", "−0.5", "0\nbest simple rule", "0.5", "1\nceiling"]
    panels[-1].set_xticks(np.linspace(-1, 1, 5), ticks)
    panels[-1].set_xlabel("skill, with its 95% interval")
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    return figure
