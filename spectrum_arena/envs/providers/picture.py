"""Each provider's load, and what it quoted to the last customer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour
from spectrum_arena.envs.leasing.rules import Rules
from spectrum_arena.envs.quoting.rules import Moment, Terms


def draw(
    figure: Figure, rules: Rules, terms: Terms, now: Moment, copy: int, quotes: np.ndarray
) -> None:
    """Draw one copy. `quotes` has each seat's last level, and whether it won."""
    loads, prices = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    seats = np.arange(len(terms.channels))
    usable = now.idle[copy] * rules.channel_capacity
    capacity = terms.channels * rules.channel_capacity
    loads.barh(seats, capacity - usable, left=usable, color=GREY)
    for seat, customers in enumerate(now.customers[copy]):
        kinds = np.arange(len(customers)).repeat(customers)
        sizes = rules.bandwidth[kinds]
        faces = [colour(kind) for kind in kinds.tolist()]
        if len(kinds):
            loads.barh(seat, sizes, left=sizes.cumsum() - sizes, color=faces, edgecolor="white")
    loads.barh(seats, capacity, fill=False, edgecolor="black")
    loads.set(xlabel="bandwidth", ylabel="provider", ylim=(len(seats) - 0.4, -0.6))
    for axis in (loads.xaxis, loads.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _draw_quotes(prices, terms, quotes)
    keys = [Patch(color=colour(kind), label=f"class {kind}") for kind in range(len(rules.fee))]
    keys.append(Patch(color=GREY, label="used by the owner"))
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False)


def _draw_quotes(axes: Axes, terms: Terms, quotes: np.ndarray) -> None:
    """Draw a bar for each provider's quote, and fill the winner's."""
    levels, won = quotes.T
    faces = np.where(won, "black", "white").tolist()
    bars = axes.barh(np.arange(len(levels)), levels, color=faces, ec="k")
    labels = [f"{level:g}" if level else "no quote" for level in levels]
    for seat in np.flatnonzero(won).tolist():
        labels[seat] += ", won"
    axes.bar_label(bars, labels, padding=4)
    axes.set(xlabel="last step's quote / list price", xlim=(0, 1.3 * terms.levels.max()))
