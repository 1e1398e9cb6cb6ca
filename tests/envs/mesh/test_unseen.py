import itertools

import mesh_checks as checks
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse.csgraph import dijkstra

import spectrum_arena as sa
from spectrum_arena.baselines.mesh import knapsack
from spectrum_arena.envs.lineup import play
from spectrum_arena.envs.mesh import UnseenAdmissionSimulator, availability_quantile
from spectrum_arena.envs.mesh.unseen import pools
from spectrum_arena.envs.mesh.unseen.bottlenecks import TICKS, at_most, chordal_cliques, routes_of

NAME = "mesh-admission-unseen"


def small(**settings):
    return sa.load(NAME, **{"train_networks": 12, "test_networks": 12} | settings)


def plain_of(network):
    return {
        "positions": network.positions.tolist(),
        "bands": [set(own) for own in network.bands],
        "widths": network.widths.tolist(),
        "tx_range": 100,
        "interference_range": 150,
        "radios": None,
    }


def megahertz(widths):
    return availability_quantile(0.85, [1] * len(widths), widths)


def test_two_routers_share_one_channel():
    scenario = small(routers=2, bands=1, sessions=6, min_rate=2, max_rate=4)
    network, sessions = pools.member(scenario, 3)
    capacity = 10 * 0.099619 * checks.efficiency(plain_of(network), 0, 1)
    loads = pools.pool_for(scenario).loads[3]
    assert loads[:, 0].tolist() == [np.ceil(rate / capacity * TICKS) for *_, rate in sessions]
    assert not loads[:, 1:].any()


@pytest.mark.parametrize("bottlenecks", [1, 8])
def test_whatever_fits_has_a_schedule_in_the_books_program(bottlenecks):
    scenario = small(routers=5, bands=2, sessions=5, min_rate=6, bottlenecks=bottlenecks)
    verdicts = set()
    for index in range(4):
        network, sessions = pools.member(scenario, index)
        plain, loads = plain_of(network), pools.pool_for(scenario).loads[index]
        sets = checks.maximal_sets(plain)
        known = {count: megahertz([10] * count) for count in (1, 2)}
        for chosen in checks.subsets(5):
            wanted = [sessions[session] for session in chosen]
            plan = checks.best_schedule(plain, sets, wanted, None, lambda w, k=known: k[len(w)])
            verdicts.add((bool((loads[chosen].sum(axis=0) <= TICKS).all()), plan is not None))
    assert {(True, True), (False, False)} <= verdicts and (True, False) not in verdicts


def test_full_size_admissions_can_be_scheduled_on_their_routes():
    scenario, needed = small(), []
    world, expert = UnseenAdmissionSimulator(scenario, 8), sa.baseline(scenario, "milp")
    world.reset(0)
    while world.open.any():
        world.step(expert.predict(world.observations[:, 0])[0][:, None])
    for copy in range(8):
        network, sessions = pools.member(scenario, world.network[copy])
        sessions = [sessions[place] for place in world.order[copy, world.admitted[copy]]]
        flows = np.array([rate for *_, rate in sessions]) @ routes_of(network, sessions)
        used, plain = np.flatnonzero(flows), plain_of(network)
        links = [(network.links.sender[link], network.links.receiver[link], 0) for link in used]
        sets = [()]
        for link in links:
            sets += [(*each, link) for each in sets if checks.independent(plain, (*each, link))]
        capacity = megahertz([10] * 3) * np.array([checks.efficiency(plain, *e[:2]) for e in links])
        active = np.array([[link in each for each in sets] for link in links], float)
        needed.append(linprog(np.ones(len(sets)), -active, -flows[used] / capacity).fun)
    assert 0.95 < max(needed) <= 1 + 1e-9


def test_routes_lead_to_their_destinations_by_least_airtime():
    network, sessions = pools.member(small(), 0)
    links, airtime = network.links, np.zeros((network.routers,) * 2)
    airtime[links.sender, links.receiver] = 1 / links.efficiency
    for (source, end, _), uses in zip(sessions, routes_of(network, sessions), strict=True):
        assert sorted([*links.sender[uses], end]) == sorted([source, *links.receiver[uses]])
        assert uses @ (1 / links.efficiency) == pytest.approx(dijkstra(airtime)[source, end], 1e-3)


def test_a_ring_of_five_gets_chords():
    """Its cliques alone would give each link half of the time, where 0.4 is the most."""
    ring = np.roll(np.eye(5, dtype=bool), 1, axis=1)
    cliques = chordal_cliques(ring | ring.T)
    assert cliques.sum(axis=1).tolist() == [3, 3, 3] and (cliques.T @ cliques)[ring].all()


def test_merged_bottlenecks_allow_nothing_new():
    loads = np.random.default_rng(0).integers(0, 500, (12, 8))
    subsets = np.array(list(itertools.product((0, 1), repeat=8)))

    def fit(rows):
        return (subsets @ rows.T <= TICKS).all(axis=1)

    assert (fit(at_most(12, loads)) == fit(loads)).all()
    assert (fit(at_most(3, loads)) <= fit(loads)).all() and at_most(3, loads).shape == (3, 8)


@pytest.mark.parametrize("settings", [{"sessions": 24}, {"sessions": 14, "min_rate": 1}])
def test_the_expert_earns_what_highs_proves_best(settings):
    scenario = small(**settings)
    earned = play(UnseenAdmissionSimulator, scenario, [sa.baseline(scenario, "milp")], 6, 0).returns
    world = UnseenAdmissionSimulator(scenario, 6)
    world.reset(0)
    best = [
        -milp(
            -bids,
            integrality=1,
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(loads.T, ub=TICKS),
            options={"mip_rel_gap": 0},
        ).fun
        for bids, loads in zip(world.bids, world.loads, strict=True)
    ]
    assert earned[:, 0] == pytest.approx(best)


@pytest.mark.parametrize(("second", "choice"), [(400, 0), (401, 2)])
def test_the_expert_tells_a_full_bottleneck_from_one_tick_more(second, choice):
    expert = sa.baseline(small(sessions=3, bottlenecks=1), "milp")
    blocks = [[0.3, 0.2, 0.4], [1] * 3, np.array([623, second, 900]) / 1023, [1] * 3]
    assert expert.predict(np.ravel(blocks))[0] == choice


def test_an_unfinished_search_is_refused(monkeypatch):
    monkeypatch.setattr(knapsack, "MAX_BRANCHES", 5)
    with pytest.raises(sa.InputError, match="no proven best set"):
        sa.baseline(small(), "milp").predict(sa.gym_env(small()).reset(seed=0)[0])


def test_a_masked_action_admits_the_earliest_arrival_that_fits():
    env = sa.gym_env(small())
    env.reset(seed=0)
    blocks = env.step(0)[0].reshape(11, 48)
    assert not blocks[:, 0].any()
    assert env.step(0)[1] == pytest.approx(blocks[0, blocks[-1].argmax()] * 1.1 * 14 * 19)


def test_an_episode_in_which_nothing_fits_earns_nothing():
    env = sa.gym_env(small(min_rate=1e6, max_rate=1e6))
    env.reset(seed=0)
    assert env.step(0)[1:3] == (0, True)


def test_views_train_and_evaluation_tests_unless_a_pool_is_fixed():
    def viewed(**settings):
        env = sa.gym_env(small(**settings))
        env.reset(seed=0)
        steps = [env.step(0)]
        while not steps[-1][2]:
            steps.append(env.step(0))
        return sum(step[1] for step in steps)

    def judged(**settings):
        return sa.evaluate(small(**settings), "first-come", 2).returns[0]

    train, test = (pools.pool_for(small(pool=part)) for part in ("train", "test"))
    assert not np.isin(train.rates, test.rates).any()
    places = [
        pools.member(small(pool=part), index)[0]
        for part in ("train", "test")
        for index in range(12)
    ]
    assert len(set(places)) == 24
    assert viewed() == viewed(pool="train") == pytest.approx(judged(pool="train"))
    assert viewed() != viewed(pool="test") == pytest.approx(judged())
    assert small().for_evaluation().for_training() == small()


def test_a_pool_is_built_once(monkeypatch):
    built = pools.pool_for(small(network_seed=5))
    pools._pool.cache_clear()
    monkeypatch.setattr(pools, "_build", lambda scenario: pytest.fail("built again"))
    again = pools.pool_for(small(network_seed=5, name="mine", max_value=9, test_networks=3))
    assert all(map(np.array_equal, built, again))


@pytest.mark.parametrize(
    "setting",
    [
        *({key: 2} for key in ("network_seed", "bands", "widths", "availability", "power", "gain")),
        *({"routers": 9}, {"confidence": 0.5}, {"tx_range": 90}, {"interference_range": 300}),
        *({"exponent": 3}, {"noise": 1e-8}, {"min_rate": 2}, {"max_rate": 20}),
    ],
)
def test_a_setting_changes_the_pool(setting):
    assert not np.array_equal(pools.pool_for(small(**setting)).loads, pools.pool_for(small()).loads)


@pytest.mark.parametrize(
    "setting", [{"min_rate": 99}, {"min_value": 9}, {"tx_range": 200}, {"power": 1e-20}]
)
def test_impossible_settings_are_refused(setting):
    with pytest.raises(sa.InputError, match=next(iter(setting))):
        small(**setting)
