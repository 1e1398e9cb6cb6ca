"""Between policies, which act on observations, and strategies, which are tables over states."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from spectrum_arena.baselines.quoting.game import Seat, Strategy
from spectrum_arena.envs.leasing.rules import VACATION
from spectrum_arena.envs.quoting.rules import Moment, Terms


def moments(terms: Terms, seats: Mapping[int, Seat], seat: int) -> Iterator[Moment]:
    """In every state, an arrival of each class and then the seat's own vacation.

    Whoever is not among `seats` is shown empty.
    """
    count, (rivals, classes) = len(seats[seat].local), terms.most_customers.shape
    customers, idle = np.zeros((count, rivals, classes), int), np.zeros((count, rivals), int)
    for place, each in seats.items():
        customers[:, place] = each.chain.customers[each.local]
        idle[:, place] = each.chain.idle[each.local, 0]
    for kind in range(classes):
        yield Moment(customers, idle, np.full(count, kind), np.full(count, -1))
    # With no idle channel there is no vacation. Its row repeats an arrival's, and is never used.
    exposed = idle[:, seat] > 0
    left = idle - np.outer(exposed, np.arange(rivals) == seat)
    yield Moment(customers, left, np.where(exposed, VACATION, 0), np.where(exposed, seat, -1))


def strategy_of(terms: Terms, provider: Seat, chances: Sequence[np.ndarray]) -> Strategy:
    """From the chance of each action at the `moments`."""
    levels, (*at_arrivals, at_vacations) = len(terms.levels), chances
    pairs = zip(at_arrivals, provider.room * levels, strict=True)
    quotes = np.array([_unmasked(*pair)[:, : 1 + levels] for pair in pairs])
    return Strategy(quotes, _unmasked(at_vacations, provider.last_eviction)[:, : terms.actions])


def _unmasked(chances: np.ndarray, last: np.ndarray) -> np.ndarray:
    """A masked action repeats the last unmasked one."""
    onward = chances[:, ::-1].cumsum(axis=1)[:, ::-1]
    beyond = np.arange(chances.shape[1]) - last[:, None]
    return np.where(beyond == 0, onward, chances * (beyond < 0))
