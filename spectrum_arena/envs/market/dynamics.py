"""A round of the market: orders, an auction for each channel, then service at the new rates."""

import math
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs.market import radio
from spectrum_arena.envs.market import rules as layout
from spectrum_arena.envs.market.auction import Side, clear
from spectrum_arena.envs.market.radio import MAX_RATE, Links, Radio
from spectrum_arena.envs.market.rules import PRICE_RANGE, Rules, contrast, worth_of_rate
from spectrum_arena.envs.market.traffic import Traffic
from spectrum_arena.envs.streams import normal, shuffle

_THROUGHPUT, _DEMAND_SERVED, _UTILITY, _BOUGHT, _SOLD, _WELFARE, _BEST, _SURPLUS = range(8)
_BIDS, _ASKS = 0, 1
_PRICE_PULL, _PRICE_NUDGE = 0.3, 0.1


class State(NamedTuple):
    """Each copy between rounds. Orders and prices are those of the last round."""

    epsilon: np.ndarray  # (copies, users)
    funds: np.ndarray
    demand: np.ndarray
    arrivals: np.ndarray
    last_reward: np.ndarray
    components: np.ndarray  # (copies, users, traffic components)
    owned: np.ndarray  # (copies, users, channels)
    holdings: np.ndarray  # what was owned, after the round's trades
    order_price: np.ndarray  # (copies, channels, users)
    order_size: np.ndarray  # positive to buy
    reference: np.ndarray  # (copies, channels)
    cleared_at: np.ndarray  # (copies, channels, side); NaN without trade
    tie_order: np.ndarray  # (copies, users)
    book_keys: np.ndarray  # scratch: (copies, side, users)
    book: np.ndarray  # scratch: (copies, side, [sizes, fills, queue, traders], users)


def new_state(copies: int, users: int, channels: int, components: int) -> State:
    return State(
        epsilon=np.zeros((copies, users)),
        funds=np.zeros((copies, users)),
        demand=np.zeros((copies, users)),
        arrivals=np.zeros((copies, users)),
        last_reward=np.zeros((copies, users)),
        components=np.zeros((copies, users, components)),
        owned=np.zeros((copies, users, channels), np.int64),
        holdings=np.zeros((copies, users, channels), np.int64),
        order_price=np.zeros((copies, channels, users)),
        order_size=np.zeros((copies, channels, users), np.int64),
        reference=np.zeros((copies, channels)),
        cleared_at=np.zeros((copies, channels, 2)),
        tie_order=np.zeros((copies, users), np.int64),
        book_keys=np.zeros((copies, 2, users)),
        book=np.zeros((copies, 2, 4, users), np.int64),
    )


def even_deal(users: int, channels: int, subcarriers: int) -> np.ndarray:
    """Deal round the table, carrying on from one channel to the next."""
    dealt = np.arange(channels + 1) * subcarriers
    return np.diff((dealt + users - 1 - np.arange(users)[:, None]) // users, axis=1)


@kernel
def begin_world(
    waves: Radio, flow: Traffic, links: Links, state: State, world: np.ndarray, where: np.ndarray
) -> None:
    for copy in range(len(where)):
        if where[copy]:
            radio.begin(waves, links, world, copy)
            _draw_arrivals(flow, state, world, copy, True)


@kernel
def trade(
    rules: Rules,
    links: Links,
    state: State,
    chance: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    infos: np.ndarray,
) -> None:
    """Hold the auctions. Each user's reward so far is its change in funds."""
    users = state.funds.shape[1]
    for copy in range(len(actions)):
        for user in range(users):
            _place_orders(rules, links, state, copy, user, actions[copy, user])
        shuffle(chance, copy, state.tie_order[copy])
        welfare, best, surplus = 0.0, 0.0, 0.0
        for channel in range(rules.channels):
            gains = _auction(rules, state, chance, copy, channel, rewards[copy], infos[copy])
            welfare, best, surplus = welfare + gains[0], best + gains[1], surplus + gains[2]
        rebate = surplus / users if rules.rebate else 0.0
        for user in range(users):
            # The floor only absorbs rounding: bids never exceed funds.
            state.funds[copy, user] = max(state.funds[copy, user] + rewards[copy, user], 0) + rebate
            info = infos[copy, user]
            info[_WELFARE], info[_BEST], info[_SURPLUS] = welfare, best, surplus


@kernel
def _place_orders(
    rules: Rules, links: Links, state: State, copy: int, user: int, action: np.ndarray
) -> None:
    """Asks are limited to holdings. Bids shrink together until cash in hand covers them all."""
    worth = worth_of_rate(rules, state.epsilon[copy, user], state.demand[copy, user])
    cost, sizes = 0.0, action[rules.channels :]
    for channel in range(rules.channels):
        value, owned = worth * links.rate[copy, user, channel], state.owned[copy, user, channel]
        level, reference = np.float64(action[channel]), state.reference[copy, channel]
        price = layout.quoted_price(level, reference, value)
        size = layout.ordered_size(rules, np.float64(sizes[channel]))
        size = min(max(size, -owned), rules.subcarriers - owned)
        state.order_price[copy, channel, user], state.order_size[copy, channel, user] = price, size
        state.holdings[copy, user, channel] = owned
        cost += price * max(size, 0)
    if cost > state.funds[copy, user]:
        for channel in range(rules.channels):
            size = state.order_size[copy, channel, user]
            afforded = int(size * state.funds[copy, user] / cost)
            state.order_size[copy, channel, user] = min(afforded, size)


@kernel
def _auction(
    rules: Rules,
    state: State,
    chance: np.ndarray,
    copy: int,
    channel: int,
    rewards: np.ndarray,
    infos: np.ndarray,
) -> tuple[float, float, float]:
    """Clear and settle one channel. Returns welfare, the best welfare and the broker's surplus."""
    buying, selling, demand, supply = _open_book(state, copy, channel)
    bids, buyers = _side(state, copy, _BIDS, buying)
    asks, sellers = _side(state, copy, _ASKS, selling)
    volume, buy_price, sell_price, welfare, best = clear(bids, asks, chance, copy)
    state.cleared_at[copy, channel, _BIDS] = buy_price
    state.cleared_at[copy, channel, _ASKS] = sell_price
    reference = state.reference[copy, channel]
    if volume:
        for order, user in enumerate(buyers):
            state.holdings[copy, user, channel] += bids.fills[order]
            rewards[user] -= buy_price * bids.fills[order]
            infos[user, _BOUGHT] += bids.fills[order]
        for order, user in enumerate(sellers):
            state.holdings[copy, user, channel] -= asks.fills[order]
            rewards[user] += sell_price * asks.fills[order]
            infos[user, _SOLD] += asks.fills[order]
        pull = _PRICE_PULL if rules.smoothed else 1.0
        reference += pull * ((buy_price + sell_price) / 2 - reference)
    elif rules.smoothed:
        reference *= 1 + _PRICE_NUDGE * contrast(demand, supply)
    lowest, highest = rules.opening_price / PRICE_RANGE, rules.opening_price * PRICE_RANGE
    state.reference[copy, channel] = min(max(reference, lowest), highest)
    return welfare, best, volume * (buy_price - sell_price) if volume else 0.0


@kernel
def _open_book(state: State, copy: int, channel: int) -> tuple[int, int, int, int]:
    """List both sides in the round's tie order. Returns their numbers of orders, and totals."""
    keys, book = state.book_keys[copy], state.book[copy]
    sizes, prices = state.order_size[copy, channel], state.order_price[copy, channel]
    bids, asks, demand, supply = 0, 0, 0, 0
    for place in range(len(sizes)):
        user = state.tie_order[copy, place]
        size, price = sizes[user], prices[user]
        keys[_BIDS, bids], book[_BIDS, 0, bids], book[_BIDS, 3, bids] = -price, size, user
        keys[_ASKS, asks], book[_ASKS, 0, asks], book[_ASKS, 3, asks] = price, -size, user
        bids, asks = bids + (size > 0), asks + (size < 0)
        demand, supply = demand + max(size, 0), supply - min(size, 0)
    return bids, asks, demand, supply


@kernel
def _side(state: State, copy: int, side: int, count: int) -> tuple[Side, np.ndarray]:
    """One side of the book, and its traders."""
    keys, book = state.book_keys[copy, side], state.book[copy, side]
    return Side(keys[:count], book[0, :count], book[1, :count], book[2, :count]), book[3, :count]


@kernel
def move_world(waves: Radio, flow: Traffic, links: Links, state: State, world: np.ndarray) -> None:
    for copy in range(len(world)):
        radio.advance(waves, links, world, copy)
        _draw_arrivals(flow, state, world, copy, False)


@kernel
def _draw_arrivals(flow: Traffic, state: State, world: np.ndarray, copy: int, first: bool) -> None:
    """Set each user's next arrival, as a multiple of the mean."""
    for user in range(state.components.shape[1]):
        level = flow.offset
        for part in range(state.components.shape[2]):
            kept = 0.0 if first else flow.persistence[part] * state.components[copy, user, part]
            spread = flow.spread[part] if first else flow.fresh[part]
            state.components[copy, user, part] = value = kept + spread * normal(world, copy)
            level += value
        state.arrivals[copy, user] = math.exp(level)


@kernel
def serve(
    rules: Rules,
    links: Links,
    state: State,
    allocation: np.ndarray,
    rewards: np.ndarray,
    infos: np.ndarray,
) -> None:
    """Send what the allocation carries at this round's rates, then take in the next arrivals."""
    for copy in range(rewards.shape[0]):
        for user in range(rewards.shape[1]):
            demand, info, capacity = state.demand[copy, user], infos[copy, user], 0.0
            for channel in range(rules.channels):
                capacity += allocation[copy, user, channel] * links.rate[copy, user, channel]
                if not rules.lease:
                    state.owned[copy, user, channel] = state.holdings[copy, user, channel]
            served = min(capacity, demand)
            info[_THROUGHPUT] = served * rules.megabits
            info[_DEMAND_SERVED] = served / demand if demand > 0 else 1.0
            info[_UTILITY] = state.epsilon[copy, user] * info[_DEMAND_SERVED]
            rewards[copy, user] += info[_UTILITY]
            state.last_reward[copy, user] = rewards[copy, user]
            arrival = rules.mean_arrival * state.arrivals[copy, user]
            state.demand[copy, user] = min(demand - served + arrival, rules.buffer)


@kernel
def observe(rules: Rules, links: Links, state: State, out: np.ndarray) -> None:
    channels = rules.channels
    for copy in range(out.shape[0]):
        prices = out[copy, 0, layout.PRICE * channels :]
        for channel in range(channels):
            prices[channel] = math.log(state.reference[copy, channel] / rules.opening_price) / 2
        for user in range(out.shape[1]):
            seen, capacity = out[copy, user], 0.0
            demand, epsilon = state.demand[copy, user], state.epsilon[copy, user]
            worth = worth_of_rate(rules, epsilon, demand)
            rates, owned = links.rate[copy, user], state.owned[copy, user]
            deviations, references = links.deviation[copy, user], state.reference[copy]
            # The slow arithmetic has a loop of its own, which vectorises.
            for channel in range(channels):
                capacity += rates[channel] * owned[channel]
                seen[layout.RATE * channels + channel] = rates[channel] * (1 / MAX_RATE)
                seen[layout.DEVIATION * channels + channel] = deviations[channel] * (2 / MAX_RATE)
                seen[layout.PRICE * channels + channel] = prices[channel]
            shares, bargains = seen[layout.HOLDING * channels :], seen[layout.BARGAIN * channels :]
            for channel in range(channels):
                shares[channel] = math.sqrt(owned[channel] * (1 / rules.subcarriers))
                bargains[channel] = contrast(worth * rates[channel], references[channel])
            scalars = seen[layout.BLOCKS * channels :]
            scalars[layout.DEMAND] = math.sqrt(math.sqrt(demand / rules.mean_arrival))
            scalars[layout.COVERAGE] = contrast(capacity, demand)
            scalars[layout.FUNDS] = math.log1p(state.funds[copy, user]) / 5
            scalars[layout.EPSILON] = 2 * epsilon / rules.epsilon_high - 1
            reward, bound = state.last_reward[copy, user] / rules.epsilon_high, layout.FEATURE_BOUND
            scalars[layout.LAST_REWARD] = min(max(reward, -bound), bound)
