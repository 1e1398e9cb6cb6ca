"""Matplotlib figures made without pyplot, so that no display or global state is needed."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from spectrum_arena._support.estimates import Estimate

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
GREY = "#C8C8C8"
_DASHES = ("-", (0, (4, 2)), (0, (1, 1.6)), (0, (5, 1.6, 1, 1.6)), (0, (2, 3)), (0, (8, 3)))
_MARKERS = "os^Dv<>"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def line_style(index: int, count: int, markers: bool = True) -> dict[str, Any]:
    """Return `plot`'s arguments for one of `count` lines, which differ in grey too.

    Each is thinner than the last, with other dashes and a smaller hollow marker, so that lines
    which coincide all stay in sight.
    """
    lateness = index / max(count - 1, 1)
    style: dict[str, Any] = {
        "color": colour(index),
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.4 - 0.3 * lateness,
    }
    if markers:
        style["marker"] = _MARKERS[index % len(_MARKERS)]
        style["markersize"] = 3.3 + min(1 + 0.7 * count, 5) * (1 - lateness)
        style["markerfacecolor"] = "none"
        style["markeredgewidth"] = 0.9
    return style


def new_figure(width: float = 9.6, height: float = 4.8) -> Figure:
    return Figure(figsize=(width, height), dpi=100, layout="constrained")


def to_pixels(figure: Figure) -> np.ndarray:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def literal(text: str) -> str:
    """Return a user's text, safe from being read as mathematics or as a hidden legend entry."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def interval_figure(
    panels: Mapping[str, Mapping[str, Estimate]], label: str, levels: tuple[float, ...] = (0, 1)
) -> Figure:
    """Draw panels side by side, with a row for each name. Lines stand at the `levels`."""
    names = list(dict.fromkeys(name for panel in panels.values() for name in panel))
    across = min(len(panels), 4)
    down = math.ceil(len(panels) / across)
    figure = new_figure(max(1.6 + 2.3 * across, 7), down * (1 + 0.32 * len(names)))
    for place, (title, panel) in enumerate(panels.items()):
        axes = figure.add_subplot(down, across, place + 1)
        for level in levels:
            axes.axvline(level, color=GREY, linewidth=1, zorder=0)
        for name, (mean, low, high) in panel.items():
            row = names.index(name)
            axes.plot([low, high], [row, row], "|-", color=colour(row), linewidth=2, markersize=9)
            axes.plot(mean, row, "o", color=colour(row), markersize=5)
        shown = [literal(f"{name:.40}") if place % across == 0 else "" for name in names]
        axes.set_yticks(range(len(names)), shown)
        axes.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))
        axes.set_title(literal(title), fontsize=10)
    return figure
