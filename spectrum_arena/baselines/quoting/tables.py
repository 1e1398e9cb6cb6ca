"""Between policies, which act on observations, and strategies, which are tables over states."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from spectrum_arena.baselines.quoting.game import Seat, Strategy
from spectrum_arena.envs.leasing.rules import VACATION
from spectrum_arena.envs.quoting.rules import Moment, Terms


def moments(terms: Terms, seats: Mapping[int, Seat], seat: int) -> Iterator[Moment]:
    """Yield an arrival of each class and then the seat's own vacation, with a row for each state.

    Whoever is not among `seats` is shown empty.
    """
    states = len(seats[seat].local)
    seat_count, classes = terms.most_customers.shape
    customers = np.zeros((states, seat_count, classes), int)
    idle = np.zeros((states, seat_count), int)
    for place, provider in seats.items():
        customers[:, place] = provider.chain.customers[provider.local]
        idle[:, place] = provider.chain.idle[provider.local, 0]
    for kind in range(classes):
        yield Moment(customers, idle, event=np.full(states, kind), vacating=np.full(states, -1))

    # With no idle channel there is no vacation. Its row repeats an arrival's, and is never used.
    can_lose = idle[:, seat] > 0
    idle_after = idle.copy()
    idle_after[can_lose, seat] -= 1
    event = np.where(can_lose, VACATION, 0)
    vacating = np.where(can_lose, seat, -1)
    yield Moment(customers, idle_after, event, vacating)


def strategy_of(terms: Terms, provider: Seat, chances: Sequence[np.ndarray]) -> Strategy:
    """Return the strategy that has these `chances` of each action at the `moments`."""
    levels = len(terms.levels)
    *at_arrivals, at_vacations = chances
    quotes = []
    for at_arrival, has_room in zip(at_arrivals, provider.room, strict=True):
        played = _fold_masked_actions(at_arrival, has_room * levels)
        quotes.append(played[:, : 1 + levels])
    evictions = _fold_masked_actions(at_vacations, provider.last_eviction)
    return Strategy(np.array(quotes), evictions[:, : terms.actions])


def _fold_masked_actions(chances: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Add the chances of masked actions to each row's `last` unmasked one, which they repeat."""
    tail_sums = chances[:, ::-1].cumsum(axis=1)[:, ::-1]
    past_last = np.arange(chances.shape[1]) - last[:, None]
    return np.where(past_last == 0, tail_sums, chances * (past_last < 0))
