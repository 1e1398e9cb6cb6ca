"""A figure or table of a paper, as data, with the claims that rest on it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.estimates import estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Claim(NamedTuple):
    """What the paper says, what we found, and whether it holds: None if our evidence can't tell."""

    paper: str
    ours: str
    holds: bool | np.bool_ | None

    def row(self) -> dict[str, str]:
        """Return the claim as a row of the report's table."""
        if self.holds is None:
            verdict = "inconclusive"
        elif self.holds:
            verdict = "holds"
        else:
            verdict = "does not hold"
        return {"claim": self.paper, "ours": self.ours, "verdict": verdict}


def positive(*differences: ArrayLike) -> bool | None:
    """Return whether each sample of paired differences is above 0 on average, at 95% confidence.

    The answer is None if the samples can't tell.
    """
    means = [estimate(sample) for sample in differences]
    if any(mean.high <= 0 for mean in means):
        return False
    if all(mean.low > 0 for mean in means):
        return True
    return None


def listed(values: ArrayLike, form: str = ".2f") -> str:
    """Return the values in the format `form`, with commas between them."""
    return ", ".join(format(value, form) for value in np.ravel(values))


@dataclass(frozen=True)
class Panel:
    """A plot of named series over one x axis. `dots` draws them unjoined."""

    x_label: str
    y_label: str
    x: ArrayLike
    series: Mapping[str, ArrayLike]
    title: str = ""
    dots: bool = False
    log: str = ""  # the axes that are logarithmic


def _draw_panel(axes: "Axes", panel: Panel) -> None:
    from spectrum_arena._support.figures import line_style

    for index, (name, values) in enumerate(panel.series.items()):
        style = line_style(index, len(panel.series))
        if panel.dots:
            style["linestyle"] = "none"
        axes.plot(panel.x, values, label=name, **style)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, title=panel.title)
    if "y" in panel.log:
        axes.set_yscale("log")
    if "x" in panel.log:
        axes.set_xscale("log")
        axes.set_xticks(panel.x, [f"{x:.3g}" for x in np.ravel(panel.x)])
        axes.set_xticks([], minor=True)
    if len(panel.series) > 1:
        axes.legend(fontsize=8, frameon=False)


@dataclass(frozen=True)
class Exhibit:
    """Our version of the figure, table or theorem that `source` names, with its claims."""

    source: str
    title: str
    claims: Sequence[Claim]
    panels: Sequence[Panel] = ()
    table: Sequence[Mapping[str, Any]] = field(default_factory=list)
    figure: "Figure | None" = None  # for a picture that panels can't describe

    @property
    def file_stem(self) -> str:
        return re.sub(r"\W+", "-", self.source.lower()).strip("-")

    def draw(self) -> "Figure | None":
        """Return the panels as a figure, two to a row, or the exhibit's own if it has none."""
        from spectrum_arena._support.figures import new_figure

        if not self.panels:
            return self.figure
        columns = min(len(self.panels), 2)
        rows = math.ceil(len(self.panels) / columns)
        figure = new_figure(4.8 * columns + 0.6, 3.4 * rows)
        for place, panel in enumerate(self.panels, start=1):
            _draw_panel(figure.add_subplot(rows, columns, place), panel)
        return figure
