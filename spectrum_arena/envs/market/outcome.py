"""What a clearing rule returns, and the checks that a user's rule must pass."""

from typing import Any, NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.interface import as_array
from spectrum_arena.envs.market.book import Book

_ROUNDING = 1e-12  # of the book's whole value: a payment so far past its limit is set to the limit


class Outcome(NamedTuple):
    """Each order's fill and payment, in input order. A payment is for the whole fill.

    Attributes:
        bought: The subcarriers that each bid gets.
        sold: The subcarriers that each ask gives up.
        paid: What each bid pays.
        received: What each ask receives.
    """

    bought: np.ndarray
    sold: np.ndarray
    paid: np.ndarray
    received: np.ndarray


def no_trade(book: Book) -> Outcome:
    """Return the outcome in which nothing is filled or paid."""
    bids = len(book.bid_sizes)
    asks = len(book.ask_sizes)
    return Outcome(
        np.zeros(bids, np.int64), np.zeros(asks, np.int64), np.zeros(bids), np.zeros(asks)
    )


def describe_book(book: Book) -> str:
    """Return the book in full, as arguments that can be pasted into `clear_book`."""
    arguments = [f"{name}={values.tolist()}" for name, values in book._asdict().items()]
    return f"The book was: {', '.join(arguments)}"


def checked_outcome(returned: Any, book: Book) -> Outcome:
    """Return a rule's answer as arrays.

    Raises:
        InputError: The answer is a breach. The message goes on from the rule's name.
    """
    if not isinstance(returned, tuple | list) or len(returned) != len(Outcome._fields):
        raise InputError(f"must return bought, sold, paid and received, not {returned!r:.60}")
    bought = _fills("bought", returned[0], book.bid_sizes)
    sold = _fills("sold", returned[1], book.ask_sizes)
    if bought.sum() != sold.sum():
        raise InputError(
            f"must buy as much as it sells, but bought {bought.sum()} and sold {sold.sum()}"
        )
    paid = _numbers("paid", returned[2], len(bought))
    received = _numbers("received", returned[3], len(sold))
    slack = _ROUNDING * (book.bid_prices @ book.bid_sizes + book.ask_prices @ book.ask_sizes)
    # Only its bids are sure to be covered by a trader's cash.
    limits = book.bid_prices * bought
    _require(paid <= limits + slack, "paid", paid, "no buyer may pay more than its bid × its fill")
    _require(received >= -slack, "received", received, "no seller may be charged")
    return Outcome(bought, sold, np.minimum(paid, limits), np.maximum(received, 0))


def _fills(name: str, returned: Any, sizes: np.ndarray) -> np.ndarray:
    fills = _numbers(name, returned, len(sizes))
    _require(fills == np.floor(fills), name, fills, "a fill must be a whole number")
    is_within = (fills >= 0) & (fills <= sizes)
    _require(is_within, name, fills, "a fill must be from 0 to its order's size")
    return fills.astype(np.int64)


def _numbers(name: str, returned: Any, orders: int) -> np.ndarray:
    values = as_array(returned)
    if values.dtype.kind not in "biuf" or values.shape != (orders,):
        raise InputError(
            f"must return {name} as one number for each of {orders} orders, not {returned!r:.60}"
        )
    _require(np.isfinite(values), name, values, "it must be finite")
    return values.astype(np.float64)


def _require(holds: np.ndarray, name: str, values: np.ndarray, requirement: str) -> None:
    if not holds.all():
        order = holds.argmin()
        raise InputError(f"returned {name}[{order}] = {values[order]:.15g}, but {requirement}")
