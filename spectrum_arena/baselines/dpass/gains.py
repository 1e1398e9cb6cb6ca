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
    """As (episodes, seats)."""
    interface, size, parts = PurchaseSimulator.interface_for(scenario), games_at_once(scenario), []
    for first in range(0, episodes, size):
        views, games = _draws(scenario, min(size, episodes - first), seed + first)
        chances = np.stack(
            [action_chances(table[seat], interface, views[:, seat]) for seat in (0, 1)]
        )
        leads = views[:, 0, LEADS, None] >= 0
        leader, follower = np.where(leads, chances, chances[::-1])
        wanted = (leader > 0)[:, :, None] | (follower > 0)[:, None, :]
        profits = np.nan_to_num(profit_tables(scenario, games, wanted))
        earned = (
            np.einsum("gab,gb->ga", profits[..., 0], follower),
            np.einsum("gab,ga->gb", profits[..., 1], leader),
        )
        gains = (np.max(earned, axis=2) - np.einsum("sga,sga->sg", earned, (leader, follower))).T
        parts.append(np.where(leads, gains, gains[:, ::-1]))
    return np.concatenate(parts).clip(min=0)


@lru_cache(maxsize=16)
def _draws(scenario: PurchaseScenario, count: int, seed: int) -> tuple[np.ndarray, Games]:
    """Kept, since the games remember the auctions that earlier policies needed."""
    views = PurchaseSimulator(scenario, count).reset(seed)
    return views, games_of(scenario, leader_view(scenario, views[:, 0]))
