"""Who holds which channel and whom it serves, beside the bids that won them."""

import math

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
    """Draw one copy's channels beside the bids at its last auction."""
    channels, book = figure.subplots(1, 2, width_ratios=(3, 2))
    width = rules.channel_capacity
    won = auction.won[copy]
    first = 0  # the row of the provider's first channel
    labels = []
    for seat, held in enumerate(won.tolist()):
        _draw_customers(channels, rules, now.customers[copy, seat], first, held)
        channels.barh(first + np.arange(now.idle[copy, seat], held), width, color=GREY, alpha=0.8)
        labels += [f"provider {seat}\npays {auction.prices[copy, seat]:g}"] * held
        first += held
    rows = np.arange(broker.supply)
    channels.barh(rows, width, fill=False, edgecolor="black")
    channels.set(title="channels", xlabel="bandwidth", ylim=(broker.supply - 0.4, -0.6))
    if broker.supply <= _MOST_LABELS:
        channels.set_yticks(rows, labels + ["unsold"] * (broker.supply - first))
    _draw_bids(book, broker, auction.bids[copy], won)
    for axes in (channels, book):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    keys = [Patch(color=colour(kind), label=f"class {kind}") for kind in range(len(rules.fee))]
    keys.append(Patch(color=GREY, label="used by the owner"))
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False)


def _draw_customers(axes: Axes, rules: Rules, customers: np.ndarray, first: int, held: int) -> None:
    """Draw one provider's customers across its `held` channels, from the row `first` on."""
    width = rules.channel_capacity
    end = 0
    for kind in np.arange(len(customers)).repeat(customers).tolist():
        start = end
        end = start + rules.bandwidth[kind]
        # Bandwidth is pooled, so a customer may span two channels.
        for row in range(start // width, min(math.ceil(end / width), held)):
            left = max(start - row * width, 0)
            right = min(end - row * width, width)
            axes.barh(first + row, right - left, left=left, color=colour(kind), ec="white")


def _draw_bids(axes: Axes, broker: Broker, bids: np.ndarray, won: np.ndarray) -> None:
    """Draw the bids from the highest price down, with the winners of a tie first."""
    more, levels = np.divmod(bids - 1, len(broker.prices))
    edge = 0
    for seat in np.lexsort((won == 0, won <= more, -levels)).tolist():
        if bids[seat] != ABSTAIN:
            size = more[seat] + 1
            price = broker.prices[levels[seat]]
            bar = axes.bar(edge, price, size, align="edge", color="white", edgecolor="black")
            if len(bids) <= _MOST_LABELS:
                axes.bar_label(bar, [f"provider {seat}"], padding=2, fontsize=9)
            edge += size
    axes.axvline(broker.supply, color=colour(5), linestyle="--", label="supply")
    axes.set(title="bids at the last auction", xlabel="channels", ylabel="price")
    axes.set(xlim=(0, max(edge, broker.supply) + 0.3), ylim=(0, 1.2 * broker.prices[-1] or 1))
    axes.legend(frameon=False)
