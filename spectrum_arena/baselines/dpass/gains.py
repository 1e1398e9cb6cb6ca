"""What a best response adds in each draw of the purchase game, as an expectation over actions."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from spectrum_arena.baselines.tabulation import action_chances
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.dpass.purchase_game import Games, games_at_once, profit_tables
from spectrum_arena.envs.dpass.purchase_simulator import (
    LEADS,
    PurchaseSimulator,
    games_of,
    leader_view,
)
from spectrum_arena.envs.dpass.scenario import PurchaseScenario


def gains_by_draw(
    scenario: PurchaseScenario, table: Sequence[Predictor], episodes: int, seed: int
) -> np.ndarray:
    """Return what each seat would gain by a best response, as (episodes, seats)."""
    interface = PurchaseSimulator.interface_for(scenario)
    size = games_at_once(scenario)
    parts = []
    for first in range(0, episodes, size):
        views, games = _draws(scenario, min(size, episodes - first), seed + first)
        chances = np.stack(
            [action_chances(table[seat], interface, views[:, seat]) for seat in (0, 1)]
        )
        leads = views[:, 0, LEADS, None] >= 0
        leader, follower = np.where(leads, chances, chances[::-1])
        gains = _deviation_gains(scenario, games, leader, follower)
        parts.append(np.where(leads, gains, gains[:, ::-1]))
    return np.concatenate(parts).clip(min=0)


def _deviation_gains(
    scenario: PurchaseScenario, games: Games, leader: np.ndarray, follower: np.ndarray
) -> np.ndarray:
    """Return the gains (games, [leader, follower]) over each side's chances (games, amounts)."""
    wanted = (leader > 0)[:, :, None] | (follower > 0)[:, None, :]
    profits = np.nan_to_num(profit_tables(scenario, games, wanted))
    by_purchase = (
        np.einsum("gab,gb->ga", profits[..., 0], follower),
        np.einsum("gab,ga->gb", profits[..., 1], leader),
    )
    best = np.max(by_purchase, axis=2)
    expected = np.einsum("sga,sga->sg", by_purchase, (leader, follower))
    return (best - expected).T


@lru_cache(maxsize=16)
def _draws(scenario: PurchaseScenario, count: int, seed: int) -> tuple[np.ndarray, Games]:
    """Return the draws' observations and games, which remember the auctions already run."""
    views = PurchaseSimulator(scenario, count).reset(seed)
    return views, games_of(scenario, leader_view(scenario, views[:, 0]))
