"""What an audit found, as values and as text."""

import math
import textwrap
from dataclasses import dataclass

from spectrum_arena.envs.market.auditing.books import Order, Orders, orders_on

_CAVEAT = (
    "A search proves no truthfulness: a lie may pay on a book that was not tried. One trader lied"
    " at a time, in price or in size. Collusion and split orders were not tried."
)


@dataclass(frozen=True)
class Finding:
    """A book on which one trader gains by a lie, or loses by the truth.

    Attributes:
        book: The true orders, bids first. Each has a `side`, a `price` and a `size`.
        trader: The trader's place in the book.
        quote: The order that the trader sent, which for a loss is its true one.
        amount: What the trader gained on average, or what it lost in one clearing.
        error: The standard error of a gain that depends on a lottery, and otherwise 0.
    """

    book: Orders
    trader: int
    quote: Order
    amount: float
    error: float = 0.0

    def __str__(self) -> str:
        bids = orders_on("bid", self.book)
        asks = orders_on("ask", self.book)
        truth = self.book[self.trader]
        name = f"buyer {self.trader}"
        if truth.side == "ask":
            name = f"seller {self.trader - len(bids)}"
        amount = _format_amount(self.amount, self.error)
        event = f"gains {amount} by quoting {self.quote} for {truth}"
        if self.quote == truth:
            event = f"loses {amount} by quoting its true {truth}"
        return f"bids {_format_orders(bids)}; asks {_format_orders(asks)}: {name} {event}"


@dataclass(frozen=True)
class Audit:
    """What a rule did on random books. Print it for a summary.

    Attributes:
        mechanism: The rule's name.
        method: A description of the books that were drawn.
        efficiency: The welfare at true quotes over the most that was possible, each summed over
            the books. It is NaN if no book allowed a gain.
        surplus: The broker's mean surplus on a book at true quotes. A deficit is negative.
        worst_deficit: The most that the broker lost on one book at true quotes, or 0.
        worst_loss: The most that a truthful trader lost in one clearing, or 0.
        price_gain: The most that one trader gained by a false price, or 0 if no gain was found.
        size_gain: The most that one trader gained by a false size, or 0 if no gain was found.
        price_gain_error: The standard error of `price_gain`, which is 0 without a lottery.
        size_gain_error: The standard error of `size_gain`, which is 0 without a lottery.
        price_example: The smallest book found on which a false price pays, or None.
        size_example: The smallest book found on which a false size pays, or None.
        loss_example: The smallest book found on which a truthful trader loses, or None.
    """

    mechanism: str
    method: str
    efficiency: float
    surplus: float
    worst_deficit: float
    worst_loss: float
    price_gain: float
    size_gain: float
    price_gain_error: float
    size_gain_error: float
    price_example: Finding | None
    size_example: Finding | None
    loss_example: Finding | None

    def __str__(self) -> str:
        efficiency = f"{self.efficiency:.1%} of the best welfare, at true quotes"
        if math.isnan(self.efficiency):
            efficiency = "unknown, as no book allowed a gain from trade"
        deficit = "no deficit found"
        if self.worst_deficit:
            deficit = f"the worst deficit was {self.worst_deficit:.4g}"
        price_gain = _format_amount(self.price_gain, self.price_gain_error)
        size_gain = _format_amount(self.size_gain, self.size_gain_error)
        lines = [
            textwrap.fill(f"Audit of {self.mechanism} on {self.method}.", 88),
            f"  Efficiency:          {efficiency}",
            f"  Broker's surplus:    {self.surplus:.4g} a book; {deficit}",
            _format_search("Truthful loss:", f"{self.worst_loss:.4g}", self.loss_example),
            _format_search("Gain by false price:", price_gain, self.price_example),
            _format_search("Gain by false size:", size_gain, self.size_example),
            textwrap.fill(_CAVEAT, 88),
        ]
        return "\n".join(lines)


def _format_search(label: str, most: str, example: Finding | None) -> str:
    if example is None:
        return f"  {label:<20} none found"
    return f"  {label:<20} up to {most}. The smallest book found (price x size):\n    {example}"


def _format_amount(amount: float, error: float) -> str:
    if error:
        return f"{amount:.3g} (standard error {error:.2g})"
    return f"{amount:.4g}"


def _format_orders(orders: Orders) -> str:
    return ", ".join(str(order) for order in orders)
