import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.market.references import CentralPlanner, PrimaryMarket
from spectrum_arena.catalogue import SolveOptions
from spectrum_arena.envs.lineup import moves
from spectrum_arena.envs.market import MarketSimulator

SMALL = sa.load("market-small")


def test_no_trading_beats_the_planner_in_a_round():
    def first_utilities(kind, policy):
        move = next(moves(kind(SMALL, 20), [sa.baseline(SMALL, policy)] * 16, 0))
        return move.step.infos[..., 2].sum(axis=1)

    bound = first_utilities(CentralPlanner, "hold")
    for policy in sa.baseline_names(SMALL):
        assert (first_utilities(MarketSimulator, policy) <= bound + 1e-9).all()


def test_the_primary_market_leases_all_but_the_price_setting_subcarrier():
    world = PrimaryMarket(SMALL, 5)
    world.reset(0)
    assert (world.now.owned.sum(axis=1) == 31).all() and world.now.owned.std() > 0.3


@pytest.mark.parametrize("name", ["q-learning", "dyna-q"])
def test_the_tabular_traders_improve_within_an_episode(name):
    def rewards(policy):
        world = MarketSimulator(sa.load(SMALL, max_cycles=400), 100)
        seats = [sa.baseline(SMALL, policy), *[sa.baseline(SMALL, "expert")] * 15]
        return np.array([move.step.rewards[:, 0].mean() for move in moves(world, seats, 0)])

    gain = rewards(name) - rewards("hold")
    assert gain[200:].mean() > gain[:20].mean() + 0.01


def test_solve_lists_every_baseline_and_both_references():
    findings = sa.solve(SMALL, SolveOptions(episodes=3), max_cycles=30)
    rows = {row["policy"]: row for row in findings["baselines"] + findings["references"]}
    assert list(rows) == [*sa.baseline_names(SMALL), "primary-market", "planner"]
    assert rows["planner"]["utility"] > rows["portfolio"]["utility"] > rows["hold"]["utility"]
    assert rows["hold"]["volume"] == 0 and 0 < rows["portfolio"]["efficiency"] <= 1
