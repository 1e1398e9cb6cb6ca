import mesh_checks as checks
import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.mesh.bidders import shading_factors
from spectrum_arena.envs.mesh import AuctionSimulator, Network, session_auction

LINE = Network([(x, 0) for x in (0, 100, 200, 300)], [{0, 1}] * 4, [10, 10])
SESSIONS = [(0, 2, 50), (0, 1, 30), (2, 3, 60), (1, 2, 40)]


def test_worked_auctions():
    whole = session_auction(LINE, SESSIONS, [150, 110, 120, 100])
    assert (whole.total, whole.winners, whole.prices) == (260, [0, 1], [120, 70, 0, 0])
    per_rate = session_auction(LINE, SESSIONS, [3, 4, 5, 6], per_rate=True)
    assert (per_rate.total, per_rate.winners, per_rate.prices) == (540, [2, 3], [0, 0, 2, 3])


@pytest.mark.parametrize("seed", range(12))
def test_winners_and_prices_equal_brute_force(seed):
    network, plain, sessions = checks.tiny(seed, radios=1 if seed % 4 == 0 else None)
    assignments = checks.maximal_sets(plain)
    bids = np.random.default_rng(seed).uniform(1, 9, 3)
    fitting = [
        chosen
        for chosen in checks.subsets(3)
        if any(
            checks.best_schedule(plain, [each], [sessions[i] for i in chosen]) is not None
            for each in assignments
        )
    ]
    best = max(fitting, key=lambda chosen: bids[chosen].sum())
    without = [max(bids[chosen].sum() for chosen in fitting if i not in chosen) for i in range(3)]
    result = session_auction(network, sessions, bids)
    assert result.winners == best and result.optimal
    prices = [(i in best) * (without[i] - bids[best].sum() + bids[i]) for i in range(3)]
    assert result.prices == pytest.approx(prices)
    checks.check_schedule(plain, result.schedule, sessions, best)


@pytest.mark.parametrize("per_rate", [False, True])
def test_the_envs_look_up_equals_the_integer_program(per_rate):
    scenario = sa.load("mesh-auction", per_rate=per_rate)
    world = AuctionSimulator(scenario)
    for bids in np.random.default_rng(0).uniform(0, 200, (3, 6)):
        result = session_auction(scenario.network, scenario.demands, bids, per_rate)
        (won,), (paid,) = world.clear(bids[None])
        assert np.flatnonzero(won).tolist() == result.winners
        assert paid == pytest.approx(won * result.prices)
        for schedule in (result.schedule, world.schedule(bids)):
            checks.check_schedule(
                checks.plain_of(scenario), schedule, scenario.demands, result.winners
            )


def test_no_false_bid_pays_and_prices_lie_between_zero_and_the_bid():
    world = AuctionSimulator(sa.load("mesh-auction"))
    rng = np.random.default_rng(0)
    values = rng.integers(0, 20, (5000, 6)) * 10.0  # many ties and zeros
    won, paid = world.clear(values)
    assert (paid >= 0).all() and (paid <= won * values).all()
    assert (won.mean(axis=0) > 0.1).all() and (won.mean(axis=0) < 0.9).all()
    for seat in range(6):
        for lie in np.arange(0, 250, 15):
            won_by_lie, paid_by_lie = world.clear(np.where(np.arange(6) == seat, lie, values))
            gain = (won_by_lie - won) * values - (paid_by_lie - paid)
            assert gain[:, seat].max() <= 1e-9


def test_no_other_shading_factor_is_much_better():
    scenario = sa.load("mesh-first-price")
    world, factors = AuctionSimulator(scenario), shading_factors(scenario)
    values = np.random.default_rng(1).uniform(10, 200, (20_000, 6))

    def utility(factor):
        won, paid = world.clear(values * np.append(factor, factors[1:]))
        return (won * values - paid)[:, 0].mean()

    assert utility(factors[0]) > 0.98 * max(map(utility, np.linspace(0, 1, 21))) > 0


def test_awkward_sessions_get_a_defined_result():
    apart = Network([(0, 0), (0, 0), (900, 0)], [{0}] * 3)
    result = session_auction(apart, [(0, 2, 1), (0, 1, 1e6), (1, 0, 5), (0, 1, 5)], [9, 9, 2, 0])
    assert (result.winners, result.prices) == ([2], [0, 0, 0, 0])
    assert session_auction(LINE, SESSIONS, [0] * 4).winners == []
    assert session_auction(LINE, [], []).total == 0
    assert session_auction(Network([(0, 0), (900, 0)], [{0}] * 2), [(0, 1, 1)], [5]).winners == []
    with pytest.raises(ValueError, match=r"bids\[1\]"):
        session_auction(LINE, SESSIONS, [1, -1, 1, 1])


@pytest.mark.parametrize("seconds", [0, 0.5])
def test_a_time_out_is_not_called_optimal_and_has_no_prices(seconds):
    scenario = sa.load({"model": "mesh-auction"}, routers=40, bands=8, sessions=30)
    result = session_auction(
        scenario.network, scenario.demands, np.arange(100, 130), time_limit=seconds
    )
    assert not result.optimal and result.prices is None and result.payments is None
