"""The market's picture: who has bought and sold, at what prices, and one channel's orders."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour
from spectrum_arena.envs.market.dynamics import State


def draw(figure: Figure, state: State, copy: int, deal: np.ndarray) -> None:
    """Draw one copy's last round on `figure`. `deal` is the opening holdings."""
    panels = figure.subplot_mosaic("HB;PB")
    _draw_holdings(panels["H"], state.holdings[copy].sum(axis=1), deal.sum(axis=1))
    _draw_prices(panels["P"], state, copy)
    for axes in panels.values():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _draw_book(panels["B"], state, copy, _busiest_channel(state.order_size[copy]))
    figure.legend(loc="outside lower center", ncols=4, frameon=False)


def _busiest_channel(sizes: np.ndarray) -> int:
    """Return the channel with the most pairs of a buyer and a seller."""
    buyers = (sizes > 0).sum(axis=1)
    sellers = (sizes < 0).sum(axis=1)
    return int((buyers * sellers).argmax())


def _draw_holdings(axes: Axes, held: np.ndarray, dealt: np.ndarray) -> None:
    users = np.arange(len(held))
    kept = np.minimum(held, dealt)
    axes.bar(users, kept, color=GREY, label="kept of the opening share")
    axes.bar(users, held - kept, bottom=kept, color=colour(0), label="bought, net")
    axes.bar(users, dealt - kept, bottom=kept, color=colour(1), label="sold, net")
    axes.set(title="who has bought and sold", xlabel="user", ylabel="subcarriers")
    axes.set_ylim(0, 1.1 * max(held.max(), dealt.max()))


def _draw_prices(axes: Axes, state: State, copy: int) -> None:
    channels = np.arange(state.reference.shape[1])
    axes.hlines(state.reference[copy], channels - 0.4, channels + 0.4, "k", label="reference price")
    for side, label in enumerate(("buyers paid", "sellers got")):
        prices = state.cleared_at[copy, :, side]
        axes.plot(channels, prices, "o", color=colour(side), ms=7 - 2 * side, label=label)
    axes.set(title="mean prices (no dots: no trade)", xlabel="channel", ylabel="price")


def _draw_book(axes: Axes, state: State, copy: int, channel: int) -> None:
    """Draw a channel's demand and supply curves, with the volume and the mean prices."""
    prices = state.order_price[copy, channel]
    sizes = state.order_size[copy, channel]
    volume = state.volume[copy, channel]
    for side, (name, sign) in enumerate((("bids, highest first", 1), ("asks, lowest first", -1))):
        traders = np.flatnonzero(sign * sizes > 0)
        ranked = traders[np.argsort(-sign * prices[traders])]
        edges = np.append(0, np.abs(sizes[ranked]).cumsum())
        if len(traders):
            axes.stairs(prices[ranked], edges, baseline=None, color=colour(side), lw=2, label=name)
        clearing_price = state.cleared_at[copy, channel, side]
        axes.plot(volume, clearing_price, "o", color=colour(side), ms=7 - 2 * side)
    axes.set(title=f"channel {channel}'s auction", xlabel="subcarriers", ylabel="price")
