"""The search for a false price or a false size that pays.

A lie and the truth are always cleared on the same lottery draws. That alone doesn't rule out luck,
since a lie can change whom a draw favours. So a lie must pay on average, in ever longer trials,
each on fresh draws. The last trial gives the figure, which the choice of the lie then can't bias.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from spectrum_arena.envs.market.auditing.books import (
    BookSpace,
    Order,
    Orders,
    clear,
    measure_bulk,
    utility,
    with_order,
)
from spectrum_arena.envs.market.auditing.report import Finding
from spectrum_arena.envs.market.mechanisms import MechanismFunction

_SCREEN_DRAWS = 8

# A trial is a number of draws, and the standard errors by which the mean gain must clear its bar.
_SHORT_TRIALS = ((12, 0.5), (64, 2.5))
_LAST_TRIAL = (400, 5.0)


def false_prices(space: BookSpace, book: Orders, trader: int) -> list[Order]:
    """Return the order at every other true price, beside each in the book, and far above all."""
    truth = book[trader]
    nudge = space.max_price / 1000
    prices = {*space.prices, 2 * space.max_price}
    for order in book:
        prices.add(max(order.price - nudge, 0.0))
        prices.add(order.price + nudge)
    prices.discard(truth.price)
    return [truth._replace(price=price) for price in sorted(prices)]


def false_sizes(space: BookSpace, book: Orders, trader: int) -> list[Order]:
    """Return the order at every other size. A seller can't offer subcarriers that it lacks."""
    truth = book[trader]
    largest = truth.size
    if truth.side == "bid":
        largest = 2 * space.max_size
    return [truth._replace(size=size) for size in range(1, largest + 1) if size != truth.size]


@dataclass(frozen=True)
class LieSearch:
    """A search for one kind of lie, which `list_lies` gives, with lotteries drawn from `rng`."""

    mechanism: str | MechanismFunction
    space: BookSpace
    list_lies: Callable[[BookSpace, Orders, int], list[Order]]
    rng: np.random.Generator

    def run(self, books: Iterable[Orders]) -> tuple[Finding | None, Finding | None]:
        """Return the lie that gained most, and the one on the smallest book, if any lie paid."""
        records = list(self._find_records(sorted(books, key=measure_bulk)))
        first = self._confirm_first(records)
        if first is None:
            return None, None
        smallest = self._shrink(first)
        largest = self._confirm_first(reversed(records)) or first
        if smallest.amount > largest.amount:
            return smallest, smallest
        return largest, smallest

    def _find_records(self, books: Iterable[Orders]) -> Iterator[Finding]:
        """Yield each lie that seems, in the short trials, to gain more than all before it."""
        bar = self.space.tolerance
        for book in books:
            for trader, quote, rough_gain in self.screen(book):
                if rough_gain <= bar:
                    break
                found = self._try(book, trader, quote, bar, _SHORT_TRIALS)
                if found is not None:
                    # Held low, so that a lucky record hides no true one.
                    bar = max(bar, found.amount - 2 * found.error) + self.space.tolerance
                    yield found

    def screen(self, book: Orders) -> list[tuple[int, Order, float]]:
        """Return each trader's lies with their mean gains on a few draws, from the best."""
        lotteries = [self._draw_lottery() for _ in range(_SCREEN_DRAWS)]
        honest = [clear(self.mechanism, book, lottery) for lottery in lotteries]
        lies = []
        for trader in range(len(book)):
            baselines = [utility(book, trader, outcome) for outcome in honest]
            if len(set(baselines)) == 1:  # no lottery shows, so one draw will do
                baselines = baselines[:1]
            for quote in self.list_lies(self.space, book, trader):
                false_book = with_order(book, trader, quote)
                gain = 0.0
                for lottery, baseline in zip(lotteries, baselines, strict=False):
                    outcome = clear(self.mechanism, false_book, lottery)
                    gain += utility(book, trader, outcome) - baseline
                lies.append((trader, quote, gain / len(baselines)))
        return sorted(lies, key=lambda lie: -lie[2])

    def _try(
        self,
        book: Orders,
        trader: int,
        quote: Order,
        bar: float,
        trials: Iterable[tuple[int, float]],
    ) -> Finding | None:
        """Return the lie with its gain in the last trial, or None if it fails any of them."""
        found = None
        for draws, standard_errors in trials:
            found = self._measure(book, trader, quote, draws)
            if found.amount - standard_errors * found.error <= bar:
                return None
        return found

    def _measure(self, book: Orders, trader: int, quote: Order, draws: int) -> Finding:
        """Return the lie with its mean gain over the truth on fresh draws."""
        false_book = with_order(book, trader, quote)
        gains = np.empty(draws)
        for draw in range(draws):
            lottery = self._draw_lottery()
            honest = clear(self.mechanism, book, lottery)
            lying = clear(self.mechanism, false_book, lottery)
            gains[draw] = utility(book, trader, lying) - utility(book, trader, honest)
        if np.ptp(gains) <= self.space.tolerance:
            return Finding(book, trader, quote, float(gains[0]))
        error = gains.std(ddof=1) / np.sqrt(draws)
        return Finding(book, trader, quote, float(gains.mean()), float(error))

    def _confirm_first(self, lies: Iterable[Finding]) -> Finding | None:
        """Return the first of the lies that passes the last trial, or None."""
        for lie in lies:
            found = self._try(lie.book, lie.trader, lie.quote, self.space.tolerance, [_LAST_TRIAL])
            if found is not None:
                return found
        return None

    def _shrink(self, confirmed: Finding) -> Finding:
        """Simplify the book while some lie seems to pay, and return the last that truly does."""
        steps = []
        book = confirmed.book
        while simpler := next(self._find_records(self.space.simplify(book)), None):
            steps.append(simpler)
            book = simpler.book
        return self._confirm_first(reversed(steps)) or confirmed

    def _draw_lottery(self) -> int:
        return int(self.rng.integers(2**63))
