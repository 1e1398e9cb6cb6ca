"""A figure or table of a paper, as data, with the claims that rest on it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.estimates import estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Claim(NamedTuple):
    """`holds` is None where our evidence can't tell."""

    paper: str
    ours: str
    holds: bool | np.bool_ | None

    def row(self) -> dict[str, str]:
        verdict = "inconclusive"
        if self.holds is not None:
            verdict = "holds" if self.holds else "does not hold"
        return {"claim": self.paper, "ours": self.ours, "verdict": verdict}


def positive(*differences: ArrayLike) -> bool | None:
    """Whether each sample of paired differences is above 0 on average, at 95% confidence."""
    found = [estimate(sample) for sample in differences]
    if any(each.high <= 0 for each in found):
        return False
    return True if all(each.low > 0 for each in found) else None


def listed(values: ArrayLike, form: str = ".2f") -> str:
    return ", ".join(format(value, form) for value in np.ravel(values))


@dataclass(frozen=True)
class Panel:
    """Named series over one x axis. `dots` draws them unjoined."""

    x_label: str
    y_label: str
    x: ArrayLike
    series: Mapping[str, ArrayLike]
    title: str = ""
    dots: bool = False
    log: str = ""  # the axes that are logarithmic


@dataclass(frozen=True)
class Exhibit:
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
        from spectrum_arena._support.figures import colour, new_figure

        if not self.panels:
            return self.figure
        across = min(len(self.panels), 2)
        down = -(-len(self.panels) // across)
        figure = new_figure(4.8 * across + 0.6, 3.4 * down)
        for place, panel in enumerate(self.panels, start=1):
            axes = figure.add_subplot(down, across, place)
            for index, (name, values) in enumerate(panel.series.items()):
                style = "ox+s^v"[index % 6] + ("" if panel.dots else "-")
                axes.plot(panel.x, values, style, color=colour(index), ms=4, lw=1.2, label=name)
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label, title=panel.title)
            if "y" in panel.log:
                axes.set_yscale("log")
            if "x" in panel.log:
                axes.set_xscale("log")
                axes.set_xticks(panel.x, [f"{x:.3g}" for x in np.ravel(panel.x)])
                axes.set_xticks([], minor=True)
            if len(panel.series) > 1:
                axes.legend(fontsize=8, frameon=False)
        return figure
