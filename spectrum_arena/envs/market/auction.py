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
from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs.streams import fresh_streams, shuffle


@dataclass(frozen=True, eq=False)
class Clearing:
    """The result of one auction. The prices are None without trade; fills are in input order.

    `welfare` is the gain from trade at the quoted prices, and `best_welfare` the most possible.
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
    """Clear one channel with the simulator's own kernel. `rng` draws the lottery."""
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
    waiting_bids, waiting_asks = _line_up(bids), _line_up(asks)
    bid, ask, best = -1, -1, 0.0
    bid_left, ask_left, demand, supply = 0, 0, 0, 0
    while (bid_left or waiting_bids) and (ask_left or waiting_asks):
        next_bid = bid if bid_left else bids.queue[0]
        next_ask = ask if ask_left else asks.queue[0]
        margin = -bids.keys[next_bid] - asks.keys[next_ask]
        if margin < 0:
            break
        if not bid_left:
            demand += _win(bids, bid)
            bid = next_bid
            bid_left = bids.sizes[next_bid]
            waiting_bids = _pop(bids, waiting_bids)
        if not ask_left:
            supply += _win(asks, ask)
            ask = next_ask
            ask_left = asks.sizes[next_ask]
            waiting_asks = _pop(asks, waiting_asks)
        paired = min(bid_left, ask_left)
        bid_left, ask_left, best = bid_left - paired, ask_left - paired, best + paired * margin
    if demand != supply:
        _cut(bids if demand > supply else asks, abs(demand - supply), streams, row)
    volume = min(demand, supply)
    if volume == 0:
        return 0, np.nan, np.nan, 0.0, best
    return volume, -bids.keys[bid], asks.keys[ask], -_worth(bids) - _worth(asks), best


@kernel
def _line_up(side: Side) -> int:
    """Put the orders in a heap: only those up to the crossing ever need ranking."""
    waiting = 0
    for order in range(len(side.keys)):
        side.fills[order] = 0
        side.queue[waiting] = order
        waiting += side.sizes[order] > 0
    for place in range(waiting // 2 - 1, -1, -1):
        _sink(side, place, waiting)
    return waiting


@kernel
def _pop(side: Side, waiting: int) -> int:
    side.queue[0] = side.queue[waiting - 1]
    _sink(side, 0, waiting - 1)
    return waiting - 1


@kernel
def _sink(side: Side, place: int, waiting: int) -> None:
    queue, order = side.queue, side.queue[place]
    while 2 * place + 1 < waiting:
        child = 2 * place + 1
        child += _ahead(side.keys, queue[min(child + 1, waiting - 1)], queue[child])
        if not _ahead(side.keys, queue[child], order):
            break
        queue[place], place = queue[child], child
    queue[place] = order


@kernel
def _ahead(keys: np.ndarray, one: int, other: int) -> bool:
    return (keys[one] < keys[other]) | ((keys[one] == keys[other]) & (one < other))


@kernel
def _win(side: Side, order: int) -> int:
    if order < 0:
        return 0
    side.fills[order] = side.sizes[order]
    return side.sizes[order]


@kernel
def _cut(side: Side, excess: int, streams: np.ndarray, row: int) -> None:
    # The lottery covers losers too, so that nobody's place in it depends on who won.
    for order in range(len(side.queue)):
        side.queue[order] = order
    shuffle(streams, row, side.queue)
    while excess:
        holders = 0
        for fill in side.fills:
            holders += fill > 0
        laps = max(excess // holders, 1)
        for order in side.queue:
            taken = min(laps, side.fills[order], excess)
            side.fills[order] -= taken
            excess -= taken


@kernel
def _worth(side: Side) -> float:
    total = 0.0
    for order in range(len(side.keys)):
        total += side.keys[order] * side.fills[order]
    return total
