"""Clearing rules by name: the built-in ones, and the functions that users register."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.kernels import kernel
from spectrum_arena._support.user_code import Registry
from spectrum_arena.envs.market.book import Book, Side, checked_book, find_margin, sides_of
from spectrum_arena.envs.market.clearing import BUILT_IN, clear
from spectrum_arena.envs.market.outcome import Outcome, checked_outcome, describe_book, no_trade
from spectrum_arena.envs.streams import fresh_streams

MECHANISMS = Registry("mechanism", BUILT_IN)
MechanismFunction = Callable[
    [np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.random.Generator], Any
]


def register_mechanism(name: str, function: MechanismFunction) -> None:
    """Let a market say `mechanism: name`, and so clear each channel by a function of your own.

    What the function returns is checked at every call. Fills must be whole and within the orders'
    sizes, and as much must be bought as sold. Payments must be finite. No buyer may be charged
    beyond its bid for what it bought, and no seller may be charged at all.

    Args:
        name: What scenarios call it. A function that had the name before is replaced.
        function: Called as `function(bid_prices, bid_sizes, ask_prices, ask_sizes, rng)` for each
            book that has both a bid and an ask. The first four are arrays with an entry for each
            order, and every size is at least 1. It returns `bought, sold, paid, received`: each
            order's fill, and its payment for the whole fill. It must keep no state between calls,
            and draw only from `rng`, which is a NumPy generator.

    Raises:
        InputError: The name is not text or is a built-in rule's, or the function can't be called.
    """
    MECHANISMS.add(name, function)


def clear_book(
    mechanism: str,
    bid_prices: ArrayLike,
    bid_sizes: ArrayLike,
    ask_prices: ArrayLike,
    ask_sizes: ArrayLike,
    rng: np.random.Generator | int | None = None,
) -> Outcome:
    """Clear one channel by a rule, with the code that the simulator uses.

    Args:
        mechanism: "trade-reduction", "uniform", "pay-as-bid", "vcg", or a registered name.
        bid_prices: The most that each buyer will pay for a subcarrier.
        bid_sizes: How many subcarriers each buyer wants, or one number for all.
        ask_prices: The least that each seller will take for a subcarrier.
        ask_sizes: How many subcarriers each seller offers, or one number for all.
        rng: The generator or seed of the rule's lotteries.

    Returns:
        Each order's fill and payment, in input order.

    Raises:
        InputError: If the rule is unknown or returns what `register_mechanism` forbids, a price
            or size is negative or not finite, a size is not whole, or a side's prices and sizes
            differ in number.
    """
    known_mechanism(mechanism)
    book = checked_book(bid_prices, bid_sizes, ask_prices, ask_sizes)
    generator = np.random.default_rng(rng)
    if mechanism not in BUILT_IN:
        return RegisteredRule(mechanism).clear(book, generator)
    bids, asks = sides_of(book)
    _rank_and_clear(BUILT_IN.index(mechanism), bids, asks, fresh_streams(1, generator))
    return Outcome(bids.fills, asks.fills, bids.payments, asks.payments)


def known_mechanism(name: Any) -> str:
    """Return the name if it is a rule's, and otherwise raise an `InputError`."""
    if not isinstance(name, str):
        raise InputError(
            f"a mechanism is given by name: {', '.join(BUILT_IN)}, or one that you have passed "
            f"to register_mechanism (got {name!r:.60})"
        )
    if name not in BUILT_IN:
        MECHANISMS.get(name)
    return name


@kernel
def _rank_and_clear(mechanism: int, bids: Side, asks: Side, streams: np.ndarray) -> None:
    clear(mechanism, bids, asks, find_margin(bids, asks), streams, 0)


class RegisteredRule:
    """A user's clearing rule, whose every answer is checked."""

    def __init__(self, name: str, function: MechanismFunction | None = None) -> None:
        self._name = name
        self._function = MECHANISMS.get(name) if function is None else function

    def clear(self, book: Book, rng: np.random.Generator) -> Outcome:
        """Clear a book. The rule isn't shown orders of size 0, nor a book with an empty side."""
        outcome = no_trade(book)
        bids = np.flatnonzero(book.bid_sizes)
        asks = np.flatnonzero(book.ask_sizes)
        if len(bids) == 0 or len(asks) == 0:
            return outcome
        shown = Book(
            book.bid_prices[bids], book.bid_sizes[bids], book.ask_prices[asks], book.ask_sizes[asks]
        )
        answer = self._ask(shown, rng)
        outcome.bought[bids] = answer.bought
        outcome.sold[asks] = answer.sold
        outcome.paid[bids] = answer.paid
        outcome.received[asks] = answer.received
        return outcome

    def _ask(self, book: Book, rng: np.random.Generator) -> Outcome:
        copied = Book(*(array.copy() for array in book))  # which the rule is free to change
        try:
            returned = self._function(*copied, rng)
        except Exception as error:  # the user's code, which can fail in any way
            error.add_note(f"The mechanism {self._name!r} failed. {describe_book(book)}")
            raise
        try:
            return checked_outcome(returned, book)
        except InputError as breach:
            message = f"the mechanism {self._name!r} {breach}. {describe_book(book)}"
            raise InputError(message) from None
