"""Best responses and the cartel by policy iteration, and equilibria by damped responses.

As at a single hotspot, "best" is among strategies that evict no more customers than they must.
"""

from collections.abc import Callable, Sequence

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena.baselines.providers.choice import win_chances
from spectrum_arena.baselines.providers.game import Game, Strategy

_MAX_IMPROVEMENTS, _MAX_ROUNDS, _CHECK_EVERY = 200, 3000, 25
_TIE = 1e-10  # of the largest worth; it stops rounding errors from swapping options for ever
_CHUNK = 2_000_000
_UNSETTLED = (
    "policy iteration did not settle; the rates or prices differ by too many orders of size"
)


def _improved(worth: np.ndarray, chances: np.ndarray, tolerance: float) -> np.ndarray:
    """The best option for certain; the likeliest one so far, unless another is clearly better."""
    present = chances.argmax(axis=-1)
    kept = np.take_along_axis(worth, present[..., None], -1)[..., 0] + tolerance >= worth.max(-1)
    return np.eye(worth.shape[-1])[np.where(kept, present, worth.argmax(axis=-1))]


def greedy(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, Strategy]:
    """The seat's profit as it plays now, and one step of policy improvement."""
    provider, mine = game.seats[seat], strategies[seat]
    wins = [(mine.quotes * offer).sum(axis=2) for offer in offers]
    income = game.income(seat, mine, mine.quotes * offers[seat])
    profit, values = game.values(strategies, wins, income)
    worth = offers[seat] * game.settlement
    for winner, offer in zip(game.seats, offers, strict=True):
        worth += offer * (values[winner.admitted] - values)[..., None]
    worth[~provider.room, 1:] = -np.inf
    tolerance = _TIE * np.abs(values).max()
    evictions = _improved(provider.eviction_worth(values), mine.evictions, tolerance)
    return profit, Strategy(_improved(worth, mine.quotes, tolerance), evictions)


def respond(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, Strategy]:
    table = list(strategies)
    for _ in range(_MAX_IMPROVEMENTS):
        profit, better = greedy(game, table, seat, offers)
        if all(map(np.array_equal, better, table[seat])):
            return profit, better
        table[seat] = better
    raise UnsolvedError(_UNSETTLED)


def collude(game: Game) -> tuple[float, list[Strategy]]:
    count, actions = len(game.seats), 1 + len(game.terms.levels)
    joint = np.indices((actions,) * count).reshape(count, -1).T
    chances = win_chances(game.terms, joint)  # (classes, joint actions, providers)
    settled = (chances * game.settlement[:, 0][:, joint]).sum(axis=2)
    classes = np.arange(len(chances))[:, None]
    full = np.stack([~provider.room for provider in game.seats], axis=2).astype(float)
    chosen = np.zeros((len(chances), game.states), np.int64)
    evictions = [provider.first_guess(actions - 1).evictions for provider in game.seats]
    size = max(_CHUNK // len(joint), 1)
    for _ in range(_MAX_IMPROVEMENTS):
        table = [
            Strategy(np.eye(actions)[joint[chosen, seat]], evictions[seat]) for seat in range(count)
        ]
        wins = [chances[classes, chosen, seat] for seat in range(count)]
        incomes = [
            game.income(seat, strategy, strategy.quotes * wins[seat][..., None])
            for seat, strategy in enumerate(table)
        ]
        profit, values = game.values(table, wins, np.sum(incomes, axis=0))
        tolerance, before = _TIE * np.abs(values).max(), chosen.copy()
        gains = np.stack([values[provider.admitted] - values for provider in game.seats], axis=2)
        for kind in range(len(chances)):
            for first in range(0, game.states, size):
                rows = (kind, slice(first, first + size))
                worth = gains[rows] @ chances[kind].T + settled[kind]
                worth[full[rows] @ joint.T > 0] = -np.inf
                present = worth[np.arange(len(worth)), chosen[rows]]
                kept = present + tolerance >= worth.max(axis=1)
                chosen[rows] = np.where(kept, chosen[rows], worth.argmax(axis=1))
        evictions = [
            _improved(provider.eviction_worth(values), strategy.evictions, tolerance)
            for provider, strategy in zip(game.seats, table, strict=True)
        ]
        same = map(np.array_equal, evictions, (each.evictions for each in table))
        if (chosen == before).all() and all(same):
            return profit, table
    raise UnsolvedError(_UNSETTLED)


def settle(
    strategies: list[Strategy],
    answers: Callable[[list[Strategy]], Sequence[Strategy]],
    gains: Callable[[list[Strategy]], np.ndarray],
    tolerance: float,
) -> list[Strategy]:
    """Move toward the greedy `answers` by 3 / (t + 6) in round t, until no seat `gains` much."""
    for turn in range(1, _MAX_ROUNDS + 1):
        strategies = [
            Strategy(*(old + (new - old) * 3 / (turn + 5) for old, new in zip(*pair, strict=True)))
            for pair in zip(strategies, answers(strategies), strict=True)
        ]
        if turn % _CHECK_EVERY == 0:
            left = gains(strategies).max()
            if left <= tolerance:
                return strategies
    raise UnsolvedError(
        f"found no equilibrium in {_MAX_ROUNDS:,} rounds: a provider could still gain {left:.2g}, "
        f"against a tolerance of {tolerance:.2g}"
    )
