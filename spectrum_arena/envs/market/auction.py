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
    """The outcome of one channel's auction.

    Attributes:
        volume: The number of subcarriers traded.
        buy_price: What buyers pay for each, or None without trade.
        sell_price: What sellers get for each, or None without trade.
        bought: Each bid's fill, in input order.
        sold: Each ask's fill, in input order.
        welfare: The gain from trade at the quoted prices.
        best_welfare: The most gain that was possible.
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
    """Clear one channel with the simulator's own kernel.

    Args:
        bid_prices: The most that each buyer will pay for a subcarrier.
        bid_sizes: How many subcarriers each buyer wants, or one number for all.
        ask_prices: The least that each seller will take for a subcarrier.
        ask_sizes: How many subcarriers each seller offers, or one number for all.
        rng: The generator or seed of the lottery that cuts the longer side.

    Returns:
        The volume, the prices and each order's fill.

    Raises:
        InputError: If a price or size is negative or not finite, a size is not whole, or a
            side's prices and sizes differ in number.
    """
    bids = amounts("bid_prices", bid_prices)
    asks = amounts("ask_prices", ask_prices)
    buyers = _side(-bids, counts("bid_sizes", bid_sizes, len(bids)))
    sellers = _side(asks, counts("ask_sizes", ask_sizes, len(asks)))
    streams = fresh_streams(1, np.random.default_rng(rng))
    volume, buy_price, sell_price, welfare, best = clear(buyers, sellers, streams, 0)
    if volume == 0:
        return Clearing(volume, None, None, buyers.fills, sellers.fills, welfare, best)
    buy_price += 0.0  # turns -0.0 into 0.0
    return Clearing(volume, buy_price, sell_price, buyers.fills, sellers.fills, welfare, best)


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
    """Set both sides' fills. Return the volume, the two prices, welfare and the best welfare."""
    last_bid, last_ask, best_welfare = _find_margin(bids, asks)
    demand = _fill_winners(bids, last_bid)
    supply = _fill_winners(asks, last_ask)
    volume = min(demand, supply)
    buy_price = sell_price = np.nan
    if volume:  # read before the lottery reorders a queue
        buy_price = -bids.keys[bids.queue[last_bid]]
        sell_price = asks.keys[asks.queue[last_ask]]
    if demand != supply:
        longer_side = bids if demand > supply else asks
        _ration(longer_side, abs(demand - supply), streams, row)
    welfare = 0.0
    if volume:
        welfare = -_sum_filled_keys(bids) - _sum_filled_keys(asks)
    return volume, buy_price, sell_price, welfare, best_welfare


@kernel
def _find_margin(bids: Side, asks: Side) -> tuple[int, int, float]:
    """Rank both sides, and pair subcarriers while the bid covers the ask.

    Return the ranks of the bid and the ask that own the last pair, and the gain from all pairs.
    """
    bid_count = _rank_orders(bids)
    ask_count = _rank_orders(asks)
    next_bid = next_ask = 0  # the ranks of the orders that own the next pair
    last_bid = last_ask = 0
    bid_used = ask_used = 0  # how much of those orders is paired already
    best_welfare = 0.0
    while (next_bid < bid_count) & (next_ask < ask_count):
        bid = bids.queue[next_bid]
        ask = asks.queue[next_ask]
        margin = -bids.keys[bid] - asks.keys[ask]
        if margin < 0:
            break
        paired = min(bids.sizes[bid] - bid_used, asks.sizes[ask] - ask_used)
        best_welfare += paired * margin
        last_bid = next_bid
        last_ask = next_ask
        bid_used += paired
        ask_used += paired
        if bid_used == bids.sizes[bid]:
            next_bid += 1
            bid_used = 0
        if ask_used == asks.sizes[ask]:
            next_ask += 1
            ask_used = 0
    return last_bid, last_ask, best_welfare


@kernel
def _rank_orders(side: Side) -> int:
    """Put the orders that have a size in the queue, best first, and count them."""
    keys = side.keys
    queue = side.queue
    if len(keys) <= _FEW:
        places = side.fills  # borrowed as scratch, and cleared below
        for order in range(len(keys)):
            key = keys[order]
            ahead = 0
            for earlier in range(order):
                behind = keys[earlier] > key
                places[earlier] += behind
                ahead += not behind
            places[order] = ahead
        for order in range(len(keys)):
            queue[places[order]] = order
    else:
        _sort(side)
    ranked = 0
    for place in range(len(keys)):
        side.fills[place] = 0
        # An empty order is overwritten by the next, which spares a branch.
        queue[ranked] = queue[place]
        ranked += side.sizes[queue[ranked]] > 0
    return ranked


@allocating_kernel
def _sort(side: Side) -> None:
    for place, order in enumerate(np.argsort(side.keys, kind="mergesort")):  # which is stable
        side.queue[place] = order


@kernel
def _fill_winners(side: Side, count: int) -> int:
    """Fill the first `count` orders of the queue in full, and return their total size."""
    total = 0
    for place in range(count):
        order = side.queue[place]
        side.fills[order] = side.sizes[order]
        total += side.sizes[order]
    return total


@kernel
def _ration(side: Side, excess: int, streams: np.ndarray, row: int) -> None:
    """Take `excess` subcarriers back from the winners, going round a lottery order."""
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
def _sum_filled_keys(side: Side) -> float:
    """Return the quoted value of all fills, which is negative for bids."""
    total = 0.0
    for order in range(len(side.keys)):
        total += side.keys[order] * side.fills[order]
    return total
