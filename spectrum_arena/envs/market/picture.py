"""The market's picture: holdings, prices, and the book of the channel with the most orders."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour
from spectrum_arena.envs.market.dynamics import State


def draw(figure: Figure, state: State, copy: int) -> None:
    panels = figure.subplot_mosaic("HB;PB")
    holdings, prices = panels["H"], panels["P"]
    image = holdings.imshow(state.holdings[copy].T, aspect="auto", cmap="Blues", vmin=0)
    holdings.set(title="subcarriers held", xlabel="user", ylabel="channel")
    figure.colorbar(image, ax=holdings, ticks=MaxNLocator(5, integer=True))

    channels = np.arange(state.reference.shape[1])
    prices.bar(channels, state.reference[copy], color=GREY)
    for side, marker in enumerate("v^"):
        prices.plot(channels, state.cleared_at[copy, :, side], marker, color=colour(side), ms=5)
    prices.set(title="reference and clearing prices", xlabel="channel")
    for axis in (holdings.xaxis, holdings.yaxis, prices.xaxis, panels["B"].xaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    _book(panels["B"], state, copy, int(np.count_nonzero(state.order_size[copy], axis=1).argmax()))


def _book(axes: Axes, state: State, copy: int, channel: int) -> None:
    prices, sizes = state.order_price[copy, channel], state.order_size[copy, channel]
    for side, (name, sign) in enumerate((("bids", 1), ("asks", -1))):
        traders = np.flatnonzero(sign * sizes > 0)
        ranked = traders[np.argsort(-sign * prices[traders])]
        edges = np.append(0, np.abs(sizes[ranked]).cumsum())
        if len(traders):
            axes.stairs(prices[ranked], edges, baseline=None, color=colour(side), lw=2, label=name)
        axes.axhline(state.cleared_at[copy, channel, side], color=colour(side), linestyle=":")
    axes.set(title=f"channel {channel}'s book", xlabel="subcarriers", ylabel="price")
    if sizes.any():
        axes.legend(frameon=False)
