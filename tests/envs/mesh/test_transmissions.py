import mesh_checks as checks
import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.mesh import greedy_multi_hop, most_sessions, single_hop
from spectrum_arena.envs.mesh import Network, airtime_vcg, connected_network, tost

RADIO = {"tx_range": 500, "interference_range": 500, "power": 8.1e9, "gain": 62.5, "noise": 1}
LINE = Network([(0, 0), (400, 0), (800, 0)], [{0}] * 3, 1, **RADIO)


def tiny(seed):
    network, plain, sessions = checks.tiny(seed, routers=5, radios=1)
    return network, plain, [(source, end, rate / 6) for source, end, rate in sessions[:2]]


def test_tost_is_not_truthful():
    honest, shaded = (tost(LINE, [(0, 1, 1)], [bid, 2, 1]) for bid in (3, 1.5))
    assert (honest.rounds, honest.allocation[0], honest.prices[0]) == (1, 1, 2)
    assert (shaded.rounds, shaded.allocation[0], shaded.prices[0]) == (3, 1, 1)


@pytest.mark.parametrize("seed", range(10))
def test_tost_equals_the_books_loop(seed):
    network, plain, sessions = tiny(seed)
    sets = sorted(checks.maximal_sets(plain))
    senders = np.array(
        [[any(each[0] == router for each in active) for router in range(5)] for active in sets]
    )
    for bids in np.random.default_rng(seed).integers(0, 9, (4, 5)):
        result = tost(network, sessions, bids)
        if checks.best_schedule(plain, sets, sessions) is None:
            assert not result.traded and not any(result.prices)
            continue
        order, rounds = np.argsort(-(senders @ bids), kind="stable"), 1
        while (
            checks.best_schedule(plain, [sets[each] for each in order[:rounds]], sessions) is None
        ):
            rounds += 1
        prices = np.zeros(5)
        for turn, winner in enumerate(order[:rounds]):
            for router in np.flatnonzero(senders[winner]):
                without = senders @ np.where(np.arange(5) == router, 0, bids)
                prices[router] += np.sort(without)[::-1][turn] - without[winner]
        assert result.rounds == rounds and result.prices == pytest.approx(prices)
        assert (prices >= 0).all() and (prices <= bids * result.allocation).all()
        checks.check_schedule(plain, result.schedule, sessions, [0, 1])


@pytest.mark.parametrize("seed", range(10))
def test_airtime_vcg_is_efficient_and_no_false_bid_pays(seed):
    network, plain, sessions = tiny(seed)
    sets = checks.maximal_sets(plain)
    values = np.random.default_rng(seed).uniform(0, 9, 5)
    worth = [sum(values[each[0]] for each in active) for active in sets]
    best = checks.best_schedule(plain, sets, sessions, worth)
    honest = airtime_vcg(network, sessions, values)
    assert honest.traded == (best is not None)
    assert values @ honest.allocation == pytest.approx(best or 0)
    checks.check_schedule(plain, honest.schedule, sessions, [0, 1] * honest.traded)
    utility = values * honest.allocation - honest.prices
    assert min(honest.prices) >= 0 and utility.min() >= 0
    for router in range(5):
        for lie in (0, 1, 3, 6, 12):
            told = airtime_vcg(network, sessions, np.where(np.arange(5) == router, lie, values))
            assert (
                values[router] * told.allocation[router] - told.prices[router]
                <= utility[router] + 1e-6
            )


def test_airtime_that_the_demand_needs_is_free():
    result = airtime_vcg(LINE, [(0, 1, 1)], [1.5, 2, 1])
    assert result.allocation[0] == pytest.approx(1 / np.log2(1 + 62.5 * 8.1e9 / 400**4))
    assert result.prices[0] == pytest.approx(0)


@pytest.mark.parametrize("mechanism", [tost, airtime_vcg])
def test_awkward_auctions_get_a_defined_result(mechanism):
    assert not mechanism(LINE, [(0, 1, 100)], [1, 2, 3]).traded
    assert not mechanism(Network([(0, 0), (900, 0)], [{0}] * 2), [(0, 1, 1)], [1, 2]).traded
    assert mechanism(Network([(0, 0), (0, 0)], [{0}] * 2), [(0, 1, 1)], [1, 2]).traded
    free = mechanism(LINE, [(0, 2, 1)], [0, 0, 0])
    assert free.traded and free.prices == [0, 0, 0]


def test_too_many_sets_are_refused():
    with pytest.raises(ValueError, match="maximal independent sets, past the limit"):
        tost(connected_network(20, 1000, 3, **RADIO), [(0, 1, 1)], np.ones(20))
    with pytest.raises(ValueError, match="at most 10 routers"):
        sa.parallel_env("mesh-tost", routers=11)


def test_the_env_runs_the_repair_too():
    results = sa.compare("mesh-tost", {"random": "random"}, episodes=4, mechanism="airtime-vcg")
    assert results["random"].score == 0  # defined, so truthful is clearly ahead


def test_the_comparison_schemes():
    one_hop, two_hops, bids = [(0, 1, 1), (2, 1, 1)], [(0, 2, 1)], [3, 2, 1]
    # The two sources don't hear each other, so both get the band and collide at router 1.
    assert single_hop(LINE, one_hop, bids) == [] and single_hop(LINE, one_hop[:1], bids) == [0]
    assert greedy_multi_hop(LINE, one_hop, bids) == [0] and most_sessions(LINE, one_hop) == [0, 1]
    assert greedy_multi_hop(LINE, two_hops, bids) == [] and most_sessions(LINE, two_hops) == [0]
    two_bands = Network(LINE.positions, [{0, 1}] * 3, 1, **RADIO)
    assert greedy_multi_hop(two_bands, two_hops, bids) == [0]
