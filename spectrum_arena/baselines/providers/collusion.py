"""The most that all providers can earn together, by policy iteration over their joint quotes."""

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena.baselines.markov import tie_between
from spectrum_arena.baselines.quoting.choice import win_chances
from spectrum_arena.baselines.quoting.game import Game, Strategy
from spectrum_arena.baselines.quoting.iteration import MAX_IMPROVEMENTS, UNSETTLED, improved

_CHUNK = 2_000_000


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
    for step in range(MAX_IMPROVEMENTS):
        table = [
            Strategy(np.eye(actions)[joint[chosen, seat]], evictions[seat]) for seat in range(count)
        ]
        wins = [chances[classes, chosen, seat] for seat in range(count)]
        incomes = [
            game.income(seat, table, strategy.quotes * wins[seat][..., None])
            for seat, strategy in enumerate(table)
        ]
        profit, values = game.values(table, wins, np.sum(incomes, axis=0))
        tolerance = tie_between(values, game.terms.mean_bill.max(), step)
        before = chosen.copy()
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
            improved(provider.eviction_worth(values), strategy.evictions, tolerance)
            for provider, strategy in zip(game.seats, table, strict=True)
        ]
        same = map(np.array_equal, evictions, (each.evictions for each in table))
        if (chosen == before).all() and all(same):
            return profit, table
    raise UnsolvedError(UNSETTLED)
