"""Asks a user's rule about a round before the round is played.

The orders are first placed in a scratch state. So a rule that fails has changed nothing, and the
answers of one that passes are settled by the same kernel as a built-in rule's.
"""

import numpy as np

from spectrum_arena.envs.market import dynamics
from spectrum_arena.envs.market.book import Book
from spectrum_arena.envs.market.dynamics import State
from spectrum_arena.envs.market.mechanisms import RegisteredRule
from spectrum_arena.envs.market.radio import Links
from spectrum_arena.envs.market.rules import Rules


def rehearse(
    rule: RegisteredRule,
    rules: Rules,
    links: Links,
    state: State,
    chance: np.ndarray,
    actions: np.ndarray,
) -> State:
    """Return a scratch state, in which `order_fill` and `order_payment` are the rule's answers."""
    scratch = State(*(array.copy() for array in state))
    streams = chance.copy()
    dynamics.take_orders(rules, links, scratch, streams, actions)
    for copy, stream in enumerate(streams.tolist()):
        # The stream has moved on since the last round, by drawing the tie order.
        rng = np.random.default_rng(stream)
        for channel in range(rules.channels):
            _clear_channel(rule, scratch, copy, channel, rng)
    return scratch


def _clear_channel(
    rule: RegisteredRule, state: State, copy: int, channel: int, rng: np.random.Generator
) -> None:
    prices = state.order_price[copy, channel]
    sizes = state.order_size[copy, channel]
    users = state.tie_order[copy]
    buyers = users[sizes[users] > 0]
    sellers = users[sizes[users] < 0]
    outcome = rule.clear(Book(prices[buyers], sizes[buyers], prices[sellers], -sizes[sellers]), rng)
    state.order_fill[copy, channel, buyers] = outcome.bought
    state.order_fill[copy, channel, sellers] = outcome.sold
    state.order_payment[copy, channel, buyers] = outcome.paid
    state.order_payment[copy, channel, sellers] = outcome.received
