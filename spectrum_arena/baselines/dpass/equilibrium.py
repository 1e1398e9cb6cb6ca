"""The equilibrium of each purchase game that the expert plays.

Profits are rounded to ticks, so that ties are settled by rule and not by last digits. Of the pure
equilibria, we take the one in which the follower buys least, and then the leader. If there is none,
we take the one that Lemke and Howson's method reaches from the leader buying nothing.

A rival can only lower an operator's income. So what it would earn alone is a ceiling, and most of
the table's auctions need never be run.
"""

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena._support.kernels import allocating_kernel, kernel
from spectrum_arena._support.threads import in_parts
from spectrum_arena.baselines.dpass.bimatrix import lemke_howson
from spectrum_arena.envs.dpass.bidding import rules_for
from spectrum_arena.envs.dpass.purchase_game import (
    Games,
    Hall,
    granted_units,
    in_a_hall,
    profit_tables,
    run_once,
)
from spectrum_arena.envs.dpass.scenario import PurchaseScenario

TICK = 1e-6  # of the users' price scale, C^(1/ε)
_SLACK = 0.01  # of a lone operator's income, since its split is chosen on a grid


def equilibria(scenario: PurchaseScenario, games: Games) -> np.ndarray:
    """The chance of each purchase, as (games, [leader, follower], amounts)."""
    tick = TICK * float(rules_for(scenario).demand.top_scale[0])
    ceilings = np.ascontiguousarray(np.rint(_ceilings(scenario, games) / tick))
    count, amounts = ceilings.shape[:2]
    pure, ticks = np.full((count, 2), -1), np.full(count, tick)
    in_parts(in_a_hall, (_find_pure, scenario), (games, ceilings, ticks, pure), count, cost=2000)
    chances = (pure[..., None] == np.arange(amounts)).astype(float)
    mixed, worthwhile = pure[:, 0] < 0, _worthwhile(ceilings)
    wanted = mixed[:, None, None] & worthwhile[:, 0, :, None] & worthwhile[:, 1, None, :]
    tables = np.rint(profit_tables(scenario, games, wanted) / tick)
    for game in np.flatnonzero(mixed):
        rows, columns = map(np.flatnonzero, worthwhile[game])
        table = tables[game][np.ix_(rows, columns)]
        chances[game, 0, rows], chances[game, 1, columns] = lemke_howson(table)
    _check(chances, tables, ceilings)
    return chances


def _ceilings(scenario: PurchaseScenario, games: Games) -> np.ndarray:
    """The most that each pair of purchases can earn, as (games, amounts, amounts, 2)."""
    alone = np.zeros(games.profits.shape[:3], bool)
    alone[:, 0] = alone[:, :, 0] = True
    tables, granted = profit_tables(scenario, games, alone), granted_units(scenario)
    profits = np.stack([tables[:, :, 0, 0], tables[:, 0, :, 1]], axis=-1)
    incomes = profits + np.arange(len(granted))[:, None] * games.unit_price[:, None]
    return (profits + _SLACK * incomes)[:, granted, [0, 1]]


def _worthwhile(ceilings: np.ndarray) -> np.ndarray:
    """What is left, as (games, 2, amounts), once sure losses are struck out again and again."""
    left, pays = np.ones((len(ceilings), 2, ceilings.shape[1]), bool), ceilings >= 0
    while True:
        rows = (pays[..., 0] & left[:, 1, None, :]).any(axis=2)
        columns = (pays[..., 1] & left[:, 0, :, None]).any(axis=1)
        fewer = np.stack([rows, columns], axis=1)
        if np.array_equal(fewer, left):
            return left
        left = fewer


def _check(chances: np.ndarray, tables: np.ndarray, ceilings: np.ndarray) -> None:
    """No other purchase may gain a tick, with each auction that wasn't run at its ceiling."""
    most, least = (np.where(np.isnan(tables), other, tables) for other in (ceilings, 0))
    leader, follower = chances[:, 0], chances[:, 1]
    earned = np.einsum("ga,gabo,gb->og", leader, least, follower)
    best = (
        np.einsum("gab,gb->ga", most[..., 0], follower).max(axis=1),
        np.einsum("gab,ga->gb", most[..., 1], leader).max(axis=1),
    )
    if not ((best <= earned + 1).all() and np.allclose(chances.sum(axis=2), 1)):
        raise UnsolvedError("no equilibrium of purchases was found; use costs of a usual size")


@allocating_kernel
def _find_pure(
    hall: Hall, games: Games, ceilings: np.ndarray, ticks: np.ndarray, out: np.ndarray
) -> None:
    amounts = ceilings.shape[1]
    for game, tick in enumerate(ticks):
        for pair in range(amounts * amounts):
            first, second = pair % amounts, pair // amounts
            if _is_stable(hall, games, game, ceilings[game], tick, first, second):
                out[game, 0], out[game, 1] = first, second
                break


@allocating_kernel
def _is_stable(
    hall: Hall, games: Games, game: int, ceilings: np.ndarray, tick: float, first: int, second: int
) -> bool:
    """Runs one auction at a time, the most promising first, until the pair's fate is certain."""
    granted, profits = hall.granted, games.profits[game]
    while True:
        lead, next_row, next_column = 0.0, -1, -1
        for side in range(2):
            earned = _known(granted, profits, tick, first, second, side)
            earned = ceilings[first, second, side] if np.isnan(earned) else earned
            for other in range(len(ceilings)):
                row, column = (first, other) if side else (other, second)
                instead = _known(granted, profits, tick, row, column, side) if other else 0.0
                if instead > earned:
                    return False
                if np.isnan(instead) and ceilings[row, column, side] - earned > lead:
                    lead, next_row, next_column = ceilings[row, column, side] - earned, row, column
        if next_row < 0:
            if not np.isnan(_known(granted, profits, tick, first, second, 0)):
                return True
            next_row, next_column = first, second
        run_once(hall, games, game, next_row, next_column)


@kernel
def _known(
    granted: np.ndarray, profits: np.ndarray, tick: float, first: int, second: int, side: int
) -> float:
    return np.rint(profits[granted[first, second, 0], granted[first, second, 1], side] / tick)
