"""The books that an audit tries, and what an outcome is worth to the traders in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spectrum_arena.envs.market.book import checked_book
from spectrum_arena.envs.market.mechanisms import MechanismFunction, RegisteredRule, clear_book
from spectrum_arena.envs.market.outcome import Outcome

_PRICE_STEPS = 10  # few enough that books have ties, where rules often go wrong


class Order(NamedTuple):
    """One trader's order: its `side`, which is "bid" or "ask", its `price` and its `size`."""

    side: str
    price: float
    size: int

    def __str__(self) -> str:
        return f"{self.price:g}x{self.size}"


Orders = tuple[Order, ...]  # the bids come first, and a trader is known by its place


@dataclass(frozen=True)
class BookSpace:
    """The limits of the books that are drawn."""

    max_orders: int
    max_size: int
    max_price: float

    @property
    def prices(self) -> list[float]:
        """The true prices that an order can have, from the lowest."""
        return [self.max_price * step / _PRICE_STEPS for step in range(_PRICE_STEPS + 1)]

    @property
    def tolerance(self) -> float:
        """The amount of money up to which a gain or a loss is put down to rounding."""
        return 1e-10 * self.max_price * self.max_size * self.max_orders

    def draw(self, rng: np.random.Generator) -> Orders:
        """Return a book whose numbers of orders, prices and sizes are uniform and independent."""
        orders = []
        for side in ("bid", "ask"):
            for _ in range(rng.integers(1, self.max_orders + 1)):
                price = float(rng.choice(self.prices))
                size = int(rng.integers(1, self.max_size + 1))
                orders.append(Order(side, price, size))
        return tuple(orders)

    def simplify(self, book: Orders) -> Iterator[Orders]:
        """Yield the books that have one order less, a smaller size or a lower price."""
        for trader, order in enumerate(book):
            if len(orders_on(order.side, book)) > 1:
                yield book[:trader] + book[trader + 1 :]
        if any(order.size > 1 for order in book):
            yield tuple(order._replace(size=max(order.size // 2, 1)) for order in book)
        for trader, order in enumerate(book):
            if order.size > 1:
                yield with_order(book, trader, order._replace(size=order.size - 1))
        for trader, order in enumerate(book):
            lower = [price for price in self.prices if price < order.price]
            if lower:
                yield with_order(book, trader, order._replace(price=lower[-1]))


def orders_on(side: str, book: Orders) -> Orders:
    """Return the book's bids, or its asks."""
    return tuple(order for order in book if order.side == side)


def with_order(book: Orders, trader: int, order: Order) -> Orders:
    """Return the book with one trader's order replaced."""
    return (*book[:trader], order, *book[trader + 1 :])


def measure_bulk(book: Orders) -> tuple[int, int]:
    """Return the numbers of orders and of subcarriers, by which books are ranked in size."""
    return len(book), sum(order.size for order in book)


def clear(mechanism: str | MechanismFunction, book: Orders, lottery: int) -> Outcome:
    """Clear the book, with `lottery` as the seed of the rule's generator."""
    bids = orders_on("bid", book)
    asks = orders_on("ask", book)
    columns = (
        [bid.price for bid in bids],
        [bid.size for bid in bids],
        [ask.price for ask in asks],
        [ask.size for ask in asks],
    )
    rng = np.random.default_rng(lottery)
    if callable(mechanism):
        return RegisteredRule(name_of(mechanism), mechanism).clear(checked_book(*columns), rng)
    return clear_book(mechanism, *columns, rng)


def name_of(mechanism: str | MechanismFunction) -> str:
    """Return what reports and errors call the rule."""
    return getattr(mechanism, "__name__", str(mechanism))


def utility(book: Orders, trader: int, outcome: Outcome) -> float:
    """Return what the outcome is worth to a trader whose true order is the one in the book."""
    order = book[trader]
    if order.side == "bid":
        wanted = min(outcome.bought[trader], order.size)  # any more are worth nothing
        return float(order.price * wanted - outcome.paid[trader])
    seller = trader - len(outcome.bought)
    return float(outcome.received[seller] - order.price * outcome.sold[seller])


def best_welfare(book: Orders) -> float:
    """Return the most that trade can gain, by pairing the highest bids with the lowest asks."""
    values = _unit_prices(orders_on("bid", book))[::-1]
    costs = _unit_prices(orders_on("ask", book))
    pairs = min(len(values), len(costs))
    return float(np.maximum(values[:pairs] - costs[:pairs], 0).sum())


def _unit_prices(orders: Orders) -> np.ndarray:
    prices = [order.price for order in orders]
    sizes = [order.size for order in orders]
    return np.sort(np.repeat(prices, sizes))
