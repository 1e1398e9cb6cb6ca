"""The market's picture: who has bought and sold, at what prices, and one channel's orders."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour
from spectrum_arena.envs.market.dynamics import State


def draw(figure: Figure, state: State, copy: int, deal: np.ndarray) -> None:
    panels = figure.subplot_mosaic("HB;PB")
    holdings, prices = panels["H"], panels["P"]
    held, dealt = state.holdings[copy].sum(axis=1), deal.sum(axis=1)
    users, kept = np.arange(len(held)), np.minimum(held, dealt)
    holdings.bar(users, kept, color=GREY, label="kept of the opening share")
    holdings.bar(users, held - kept, bottom=kept, color=colour(0), label="bought, net")
    holdings.bar(users, dealt - kept, bottom=kept, color=colour(1), label="sold, net")
    holdings.set(title="who has bought and sold", xlabel="user", ylabel="subcarriers")
    holdings.set_ylim(0, 1.1 * max(held.max(), dealt.max()))

    channels = np.arange(state.reference.shape[1])
    prices.hlines(
        state.reference[copy], channels - 0.4, channels + 0.4, "k", label="reference price"
    )
    for side, label in enumerate(("buyers paid", "sellers got")):
        prices.plot(
            channels,
            state.cleared_at[copy, :, side],
            "o",
            color=colour(side),
            ms=7 - 2 * side,
            label=label,
        )
    prices.set(title="prices (no dots: no trade)", xlabel="channel", ylabel="price")
    for axes in panels.values():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    sizes = state.order_size[copy]
    _book(
        panels["B"], state, copy, int(((sizes > 0).sum(axis=1) * (sizes < 0).sum(axis=1)).argmax())
    )
    figure.legend(loc="outside lower center", ncols=4, frameon=False)


def _book(axes: Axes, state: State, copy: int, channel: int) -> None:
    prices, sizes = state.order_price[copy, channel], state.order_size[copy, channel]
    for side, (name, sign) in enumerate((("bids, highest first", 1), ("asks, lowest first", -1))):
        traders = np.flatnonzero(sign * sizes > 0)
        ranked = traders[np.argsort(-sign * prices[traders])]
        edges = np.append(0, np.abs(sizes[ranked]).cumsum())
        if len(traders):
            axes.stairs(prices[ranked], edges, baseline=None, color=colour(side), lw=2, label=name)
        axes.plot(
            0, state.cleared_at[copy, channel, side], "o", color=colour(side), ms=7 - 2 * side
        )
    axes.set(title=f"channel {channel}'s auction", xlabel="subcarriers", ylabel="price")
