"""The most that all providers can earn together, by policy iteration over their joint quotes."""

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena.baselines.markov import tie_between
from spectrum_arena.baselines.quoting.choice import win_chances
from spectrum_arena.baselines.quoting.game import Game, Strategy
from spectrum_arena.baselines.quoting.iteration import MAX_IMPROVEMENTS, UNSETTLED, choose_best

_CHUNK = 2_000_000  # values held at once


class _JointQuotes:
    """The cartel chooses one joint quote for each class and state, by its row in `actions`."""

    def __init__(self, game: Game) -> None:
        self._game = game
        seats = len(game.seats)
        self._quote_count = 1 + len(game.terms.levels)
        self.actions = np.indices((self._quote_count,) * seats).reshape(seats, -1).T
        self._chances = win_chances(game.terms, self.actions)  # (classes, joint quotes, seats)
        prizes = game.prize[:, 0][:, self.actions]
        bonuses = game.quote_bonus[:, 0][:, self.actions]
        self._mean_prize = (self._chances * prizes + bonuses).sum(axis=2)
        self._is_full = np.stack([~provider.room for provider in game.seats], axis=2).astype(float)

    def quotes(self, chosen: np.ndarray, seat: int) -> np.ndarray:
        """Return the seat's part of the `chosen` quotes, one-hot, as (classes, states, quotes)."""
        return np.eye(self._quote_count)[self.actions[chosen, seat]]

    def wins(self, chosen: np.ndarray, seat: int) -> np.ndarray:
        """Return the seat's chance of winning the customer, as (classes, states)."""
        classes = np.arange(len(chosen))[:, None]
        return self._chances[classes, chosen, seat]

    def improve(self, chosen: np.ndarray, values: np.ndarray, tolerance: float) -> np.ndarray:
        """Return the choices that are greedy for the states' `values`. A tie keeps the old one."""
        changes = [values[provider.admitted] - values for provider in self._game.seats]
        admission_gains = np.stack(changes, axis=2)
        better = chosen.copy()
        chunk = max(_CHUNK // len(self.actions), 1)
        for kind, chances in enumerate(self._chances):
            for first in range(0, self._game.states, chunk):
                rows = (kind, slice(first, first + chunk))
                worth = admission_gains[rows] @ chances.T + self._mean_prize[kind]
                quotes_without_room = self._is_full[rows] @ self.actions.T > 0
                worth[quotes_without_room] = -np.inf
                current_worth = worth[np.arange(len(worth)), chosen[rows]]
                keep = current_worth + tolerance >= worth.max(axis=1)
                better[rows] = np.where(keep, chosen[rows], worth.argmax(axis=1))
        return better


def collude(game: Game) -> tuple[float, list[Strategy]]:
    """Return the most that the providers can earn together, and each one's strategy."""
    seats = range(len(game.seats))
    joint = _JointQuotes(game)
    chosen = np.zeros((len(game.terms.mean_bill), game.states), np.int64)
    evictions = [game.first_guess(seat).evictions for seat in seats]
    for step in range(MAX_IMPROVEMENTS):
        strategies = [Strategy(joint.quotes(chosen, seat), evictions[seat]) for seat in seats]
        wins = [joint.wins(chosen, seat) for seat in seats]
        profit, values = game.values(strategies, wins, _total_income(game, strategies, wins))

        tolerance = tie_between(values, game.stake, step)
        better_quotes = joint.improve(chosen, values, tolerance)
        better_evictions = []
        for provider, current in zip(game.seats, evictions, strict=True):
            worth = provider.eviction_worth(values)
            better_evictions.append(choose_best(worth, current, tolerance))

        same_evictions = all(map(np.array_equal, better_evictions, evictions))
        if same_evictions and np.array_equal(better_quotes, chosen):
            return profit, strategies
        chosen = better_quotes
        evictions = better_evictions
    raise UnsolvedError(UNSETTLED)


def _total_income(game: Game, strategies: list[Strategy], wins: list[np.ndarray]) -> np.ndarray:
    """Return the sum of the providers' objectives per unit time, in each state."""
    incomes = []
    for seat, strategy in enumerate(strategies):
        sales = strategy.quotes * wins[seat][..., None]
        incomes.append(game.earnings(seat, strategies, sales))
    return np.sum(incomes, axis=0)
