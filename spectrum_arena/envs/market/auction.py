"""The multi-unit double auction for one channel.

The paper's equations (3) and (4) are ambiguous on many books. This rule covers them all:

1. Rank bids from the highest and asks from the lowest. Equal prices keep their order in the book;
   merging them, as the paper does, would make lying pay.
2. Pair subcarriers while the bid covers the ask. The two orders that own the last pair set the
   prices, and don't trade.
3. Orders ranked ahead of them win. The longer side is cut to the shorter one's total, a subcarrier
   at a time, going round a lottery order that doesn't depend on price.

No false price pays, but a false size can.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.arrays import amounts, counts
from spectrum_arena._support.kernels import allocating_kernel, kernel
from spectrum_arena.envs.streams import fresh_streams, shuffle

_FEW = 200  # orders, up to which comparing all pairs is quicker than a sort, which branches


@dataclass(frozen=True, eq=False)
class Clearing:
    """One auction's `volume`, and its `buy_price` and `sell_price`, which are None without trade.

    `bought` and `sold` are the fills, in input order. `welfare` is the gain from trade at the
    quoted prices, and `best_welfare` the most possible.
    """

    volume: int
    buy_price: float | None
    sell_price: float | None
    bought: np.ndarray
    sold: np.ndarray
    welfare: float
    best_welfare: float


def double_auction(
    bid_prices: ArrayLike,
    bid_sizes: ArrayLike,
    ask_prices: ArrayLike,
    ask_sizes: ArrayLike,
    rng: np.random.Generator | int | None = None,
) -> Clearing:
    """Clear one channel with the simulator's own kernel. `rng` draws the lottery.

    Buyers' orders are `bid_prices` and `bid_sizes`, and sellers' `ask_prices` and `ask_sizes`.
    """
    bids = amounts("bid_prices", bid_prices)
    asks = amounts("ask_prices", ask_prices)
    buyers = _side(-bids, counts("bid_sizes", bid_sizes, len(bids)))
    sellers = _side(asks, counts("ask_sizes", ask_sizes, len(asks)))
    streams = fresh_streams(1, np.random.default_rng(rng))
    volume, buy_price, sell_price, welfare, best = clear(buyers, sellers, streams, 0)
    paid, received = (buy_price + 0.0, sell_price) if volume else (None, None)
    return Clearing(volume, paid, received, buyers.fills, sellers.fills, welfare, best)


class Side(NamedTuple):
    """One side of the book. Lower keys rank first, so a bid's key is minus its price."""

    keys: np.ndarray
    sizes: np.ndarray
    fills: np.ndarray  # the result
    queue: np.ndarray  # scratch


def _side(keys: np.ndarray, sizes: np.ndarray) -> Side:
    return Side(keys, sizes, np.zeros_like(sizes), np.zeros_like(sizes))


@kernel
def clear(
    bids: Side, asks: Side, streams: np.ndarray, row: int
) -> tuple[int, float, float, float, float]:
    """Set both sides' fills. Returns the volume, the two prices, welfare and the best welfare."""
    ranked_bids, ranked_asks = _line_up(bids), _line_up(asks)
    # The places of the orders that hold the next pair, and of those that held the last.
    next_bid, next_ask, last_bid, last_ask = 0, 0, 0, 0
    bid_used, ask_used, best = 0, 0, 0.0
    while (next_bid < ranked_bids) & (next_ask < ranked_asks):
        bid, ask = bids.queue[next_bid], asks.queue[next_ask]
        margin = -bids.keys[bid] - asks.keys[ask]
        if margin < 0:
            break
        paired = min(bids.sizes[bid] - bid_used, asks.sizes[ask] - ask_used)
        last_bid, last_ask, best = next_bid, next_ask, best + paired * margin
        bid_used, ask_used = bid_used + paired, ask_used + paired
        if bid_used == bids.sizes[bid]:
            next_bid, bid_used = next_bid + 1, 0
        if ask_used == asks.sizes[ask]:
            next_ask, ask_used = next_ask + 1, 0
    demand, supply = _win(bids, last_bid), _win(asks, last_ask)
    volume = min(demand, supply)
    buy_price = -bids.keys[bids.queue[last_bid]] if volume else np.nan
    sell_price = asks.keys[asks.queue[last_ask]] if volume else np.nan
    if demand != supply:
        _cut(bids if demand > supply else asks, abs(demand - supply), streams, row)
    return volume, buy_price, sell_price, -_worth(bids) - _worth(asks) if volume else 0.0, best


@kernel
def _line_up(side: Side) -> int:
    """Put the orders that have a size in the queue, best first, and count them."""
    keys, queue, ranked = side.keys, side.queue, 0
    if len(keys) <= _FEW:
        places = side.fills
        for order in range(len(keys)):
            key, ahead = keys[order], 0
            for earlier in range(order):
                behind = keys[earlier] > key
                places[earlier] += behind
                ahead += not behind
            places[order] = ahead
        for order in range(len(keys)):
            queue[places[order]] = order
    else:
        _sort(side)
    for place in range(len(keys)):
        side.fills[place], queue[ranked] = 0, queue[place]
        ranked += side.sizes[queue[ranked]] > 0
    return ranked


@allocating_kernel
def _sort(side: Side) -> None:
    for place, order in enumerate(np.argsort(side.keys, kind="mergesort")):  # which is stable
        side.queue[place] = order


@kernel
def _win(side: Side, count: int) -> int:
    total = 0
    for place in range(count):
        order = side.queue[place]
        side.fills[order] = side.sizes[order]
        total += side.sizes[order]
    return total


@kernel
def _cut(side: Side, excess: int, streams: np.ndarray, row: int) -> None:
    # The lottery covers losers too, so that nobody's place in it depends on who won.
    for order in range(len(side.queue)):
        side.queue[order] = order
    shuffle(streams, row, side.queue)
    while excess:
        holders = 0
        for order in range(len(side.fills)):
            holders += side.fills[order] > 0
        laps = max(int(excess / holders), 1)
        for place in range(len(side.queue)):
            order = side.queue[place]
            taken = min(laps, side.fills[order], excess)
            side.fills[order] -= taken
            excess -= taken


@kernel
def _worth(side: Side) -> float:
    total = 0.0
    for order in range(len(side.keys)):
        total += side.keys[order] * side.fills[order]
    return total
