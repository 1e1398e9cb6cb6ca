import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.envs.lineup import moves, play
from spectrum_arena.envs.market import MarketSimulator


@pytest.mark.parametrize("policy", ["random", "portfolio", "dyna-q"])
@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"tenure": "permanent", "funds": 0.2, "users": 7},
        {"rebate": False, "reference_price": "last", "funds": 1, "fading": "sampled"},
    ],
)
def test_subcarriers_and_money_are_conserved_and_never_negative(policy, overrides):
    scenario = sa.load("market-small", **overrides)
    world, kept_by_broker, traded = MarketSimulator(scenario, 4), 0, 0
    for move in moves(world, [sa.baseline(scenario, policy)] * scenario.users, 0):
        infos = dict(
            zip(world.interface.info_keys, np.moveaxis(move.step.infos, 2, 0), strict=True)
        )
        now, surplus = world.now, infos["broker_surplus"][:, 0]
        kept_by_broker += 0 if scenario.rebate else surplus
        traded += infos["bought"].sum()
        assert (now.holdings.sum(axis=1) == 32).all() and (now.owned.sum(axis=1) == 32).all()
        assert now.holdings.min() >= 0 and now.funds.min() >= 0 and surplus.min() >= 0
        assert now.funds.sum(axis=1) + kept_by_broker == pytest.approx(
            scenario.funds * scenario.users
        )
        assert (move.step.rewards - infos["utility"]).sum(axis=1) == pytest.approx(-surplus)
        if scenario.tenure == "lease":
            assert (now.owned == 2).all()
    assert traded > 100


def test_the_world_does_not_depend_on_actions():
    def last_world(policy):
        world = MarketSimulator(sa.load("market-small", max_cycles=20), 2)
        list(moves(world, [sa.baseline("market-small", policy)] * 16, 0))
        return world.links.rate.tolist(), world.now.arrivals.tolist()

    assert last_world("hold") == last_world("random")


def test_a_round_without_trade_pays_as_worked_by_hand():
    env = sa.parallel_env("market-small")
    env.reset(seed=0)
    now, links = env.simulator.now, env.simulator.links
    demand = now.demand[0].copy()
    _, rewards, *_, infos = env.step(dict.fromkeys(env.agents, np.zeros(8)))
    served = np.minimum(2 * links.rate[0].sum(axis=1), demand)
    assert list(rewards.values()) == pytest.approx(now.epsilon[0] * served / demand)
    assert [info["throughput"] for info in infos.values()] == pytest.approx(served * 3348e-6)


def test_portfolio_traders_gain_a_fifth_at_the_papers_scale_and_keep_trading():
    scenario = sa.load("market-paper")
    trade, hold = (
        play(MarketSimulator, scenario, [sa.baseline(scenario, name)] * 100, 4, 0).metrics
        for name in ("portfolio", "hold")
    )
    for metric in ("throughput", "demand_served"):
        assert trade[metric].mean > 1.2 * hold[metric].mean
    world = MarketSimulator(sa.load(scenario, max_cycles=2100))
    bought = world.interface.info_keys.index("bought")
    traders = [sa.baseline(scenario, "portfolio")] * 100
    volumes = [move.step.infos[..., bought].sum() for move in moves(world, traders, 0)]
    assert np.mean(volumes[2000:]) > 0.5 * np.mean(volumes[50:150]) > 50
