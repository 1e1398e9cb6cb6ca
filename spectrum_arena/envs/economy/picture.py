"""Who holds which channel and whom it serves, beside the bids that won them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour
from spectrum_arena.envs.economy.dynamics import Auction
from spectrum_arena.envs.economy.rules import ABSTAIN, Broker
from spectrum_arena.envs.leasing.rules import Rules
from spectrum_arena.envs.quoting.rules import Moment

_MOST_LABELS = 12


def draw(
    figure: Figure, rules: Rules, broker: Broker, now: Moment, auction: Auction, copy: int
) -> None:
    channels, book = figure.subplots(1, 2, width_ratios=(3, 2))
    width, won, first, labels = rules.channel_capacity, auction.won[copy], 0, []
    for seat, held in enumerate(won.tolist()):
        kinds = np.arange(len(rules.fee)).repeat(now.customers[copy, seat])
        edge = 0
        for kind in kinds.tolist():  # bandwidth is pooled, so a customer may span two channels
            start, edge = edge, edge + rules.bandwidth[kind]
            for row in range(start // width, min(-(-edge // width), held)):
                low, high = max(start - row * width, 0), min(edge - row * width, width)
                channels.barh(first + row, high - low, left=low, color=colour(kind), ec="white")
        channels.barh(first + np.arange(now.idle[copy, seat], held), width, color=GREY, alpha=0.8)
        labels += [f"provider {seat}\npays {auction.prices[copy, seat]:g}"] * held
        first += held
    rows = np.arange(broker.supply)
    channels.barh(rows, width, fill=False, edgecolor="black")
    channels.set(title="channels", xlabel="bandwidth", ylim=(broker.supply - 0.4, -0.6))
    if broker.supply <= _MOST_LABELS:
        channels.set_yticks(rows, labels + ["unsold"] * (broker.supply - first))
    _book(book, broker, auction.bids[copy], won)
    for axes in (channels, book):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    keys = [Patch(color=colour(kind), label=f"class {kind}") for kind in range(len(rules.fee))]
    keys.append(Patch(color=GREY, label="used by the owner"))
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False)


def _book(axes: Axes, broker: Broker, bids: np.ndarray, won: np.ndarray) -> None:
    more, levels = np.divmod(bids - 1, len(broker.prices))
    edge = 0
    for seat in np.lexsort((won == 0, won <= more, -levels)).tolist():
        if bids[seat] != ABSTAIN:
            size, price = more[seat] + 1, broker.prices[levels[seat]]
            bar = axes.bar(edge, price, size, align="edge", color="white", edgecolor="black")
            if len(bids) <= _MOST_LABELS:
                axes.bar_label(bar, [f"provider {seat}"], padding=2, fontsize=9)
            edge += size
    axes.axvline(broker.supply, color=colour(5), linestyle="--", label="supply")
    axes.set(title="bids at the last auction", xlabel="channels", ylabel="price")
    axes.set(xlim=(0, max(edge, broker.supply) + 0.3), ylim=(0, 1.2 * broker.prices[-1] or 1))
    axes.legend(frameon=False)
