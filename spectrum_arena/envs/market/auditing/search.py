"""The audit itself: a rule's record at true quotes, and then against lies."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from spectrum_arena._support.arrays import amount
from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena.envs.market.auditing.books import (
    BookSpace,
    Orders,
    best_welfare,
    clear,
    measure_bulk,
    name_of,
    utility,
)
from spectrum_arena.envs.market.auditing.lies import LieSearch, false_prices, false_sizes
from spectrum_arena.envs.market.auditing.report import Audit, Finding
from spectrum_arena.envs.market.mechanisms import MechanismFunction

_HONEST_DRAWS = 8  # lotteries on which each book is cleared at true quotes


def audit(
    mechanism: str | MechanismFunction,
    *,
    books: int = 200,
    seed: int = 0,
    max_orders: int = 4,
    max_size: int = 3,
    max_price: float = 10.0,
) -> Audit:
    """Try a clearing rule on random books, with true quotes and with one trader's lies.

    A buyer values each subcarrier at its true price, and any beyond its true size at nothing. A
    seller's true price is its cost, and it can offer fewer subcarriers than it has but not more.
    Under a lottery, a gain is a mean over draws that the lie and the truth share. It is reported
    only if it is five standard errors above zero. A search proves no truthfulness.

    Args:
        mechanism: A rule's name, or a function such as `register_mechanism` takes.
        books: How many books to draw.
        seed: The seed of the books and the lotteries. Every rule gets the same books from it.
        max_orders: The most orders on each side of a book.
        max_size: The most subcarriers in a true order.
        max_price: The highest true price. True prices run from 0 to it in ten equal steps.

    Returns:
        The efficiency, the broker's surplus, the worst loss and the largest gains that were
        found, with the smallest books found for the loss and the gains.

    Raises:
        InputError: If the rule is unknown, an argument is out of range, or the rule returns an
            outcome that `clear_book` refuses.
    """
    books = whole_number("books", books, 1, 10**6)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    space = BookSpace(
        whole_number("max_orders", max_orders, 1, 1000),
        whole_number("max_size", max_size, 1, 1000),
        amount("max_price", max_price),
    )
    if space.max_price == 0:
        raise InputError("max_price must be above 0")

    book_rng, honest_rng, price_rng, size_rng = np.random.default_rng(seed).spawn(4)
    drawn = [space.draw(book_rng) for _ in range(books)]
    lotteries = honest_rng.integers(2**63, size=(books, _HONEST_DRAWS)).tolist()
    efficiency, surplus, worst_deficit = _measure_trade(mechanism, space, drawn, lotteries)
    worst_loss, loss_example = _search_losses(mechanism, space, drawn, lotteries)
    price_lie, price_example = LieSearch(mechanism, space, false_prices, price_rng).run(drawn)
    size_lie, size_example = LieSearch(mechanism, space, false_sizes, size_rng).run(drawn)
    return Audit(
        mechanism=name_of(mechanism),
        method=(
            f"{books:,} random books (seed {seed}), with up to {space.max_orders} orders a side,"
            f" sizes up to {space.max_size} and prices up to {space.max_price:g}"
        ),
        efficiency=efficiency,
        surplus=surplus,
        worst_deficit=worst_deficit,
        worst_loss=worst_loss,
        price_gain=price_lie.amount if price_lie else 0.0,
        size_gain=size_lie.amount if size_lie else 0.0,
        price_gain_error=price_lie.error if price_lie else 0.0,
        size_gain_error=size_lie.error if size_lie else 0.0,
        price_example=price_example,
        size_example=size_example,
        loss_example=loss_example,
    )


def _measure_trade(
    mechanism: str | MechanismFunction,
    space: BookSpace,
    books: list[Orders],
    lotteries: list[list[int]],
) -> tuple[float, float, float]:
    """Return the efficiency, and the broker's mean surplus and worst deficit, at true quotes."""
    surpluses = []
    shortfall = 0.0
    possible = 0.0
    for book, draws in zip(books, lotteries, strict=True):
        best = best_welfare(book)
        for lottery in draws:
            outcome = clear(mechanism, book, lottery)
            surplus = float(outcome.paid.sum() - outcome.received.sum())
            kept = sum(utility(book, trader, outcome) for trader in range(len(book)))
            surpluses.append(_drop_rounding(surplus, space))
            shortfall += _drop_rounding(best - kept - surplus, space)
            possible += best
    efficiency = 1 - shortfall / possible if possible else math.nan
    return efficiency, float(np.mean(surpluses)), max(0.0, -min(surpluses))


def _drop_rounding(money: float, space: BookSpace) -> float:
    return money if abs(money) > space.tolerance else 0.0


def _search_losses(
    mechanism: str | MechanismFunction,
    space: BookSpace,
    books: list[Orders],
    lotteries: list[list[int]],
) -> tuple[float, Finding | None]:
    """Return a truthful trader's worst loss, and the smallest book found that has a loss."""

    def find_losses(candidates: Iterable[Orders], draws: list[int]) -> Iterator[Finding]:
        for book in candidates:
            for lottery in draws:
                outcome = clear(mechanism, book, lottery)
                for trader, order in enumerate(book):
                    loss = -utility(book, trader, outcome)
                    if loss > space.tolerance:
                        yield Finding(book, trader, order, loss)

    losses = []
    for book, draws in zip(books, lotteries, strict=True):
        losses += [(found, draws) for found in find_losses([book], draws)]
    if not losses:
        return 0.0, None
    worst = max(found.amount for found, _ in losses)
    smallest, draws = min(losses, key=lambda loss: measure_bulk(loss[0].book))
    while simpler := next(find_losses(space.simplify(smallest.book), draws), None):
        smallest = simpler
    return max(worst, smallest.amount), smallest
