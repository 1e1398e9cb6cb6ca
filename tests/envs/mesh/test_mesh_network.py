import mesh_checks as checks
import numpy as np
import pytest
from scipy import special

import spectrum_arena as sa
from spectrum_arena.envs import mesh
from spectrum_arena.envs.mesh.network.flows import schedule_of
from spectrum_arena.envs.mesh.network.supply import uncertain_supply
from spectrum_arena.envs.mesh.scheduling.set_search import valuable_sets
from spectrum_arena.envs.mesh.scheduling.sets import all_sets, rates_of, sampled_sets


def spelled_out(network, sets):
    slots = schedule_of(network, sets, np.ones(sets.shape[0]), np.zeros((0, 0))).slots
    return [frozenset(slot.transmissions) for slot in slots]


@pytest.mark.parametrize("radios", [None, 1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_independent_sets_equal_brute_force(seed, radios):
    network, plain, _ = checks.tiny(seed, routers=5, bands=3, radios=radios)
    expected = set(map(frozenset, checks.maximal_sets(plain)))
    sets = all_sets(network, 10**5)
    assert set(spelled_out(network, sets)) == expected and sets.shape[0] == len(expected)
    assert set(spelled_out(network, sampled_sets(network, 50, 0))) <= expected

    supply = uncertain_supply(network, 0.85, 1)
    prices = np.random.default_rng(seed).random(sets.shape[1])
    found = valuable_sets(network, supply, prices, 40, np.ones(1, np.uint64))
    best = (rates_of(network, sets, supply) @ prices).max()
    assert (supply[found] * network.links.efficiency @ prices).max() == pytest.approx(best)


def test_ranges_include_their_boundary_and_capacity_is_shannons():
    network = mesh.Network([(0.1, 0), (100.1, 0), (200.2, 0)], [{0}] * 3)
    assert network.links.sender.tolist() == [0, 1]
    assert network.links.efficiency == pytest.approx(np.log2(401))


def test_generators():
    grid = mesh.grid_network(36, 1000, 9, tx_range=250, interference_range=500)
    assert len(grid.links.sender) == 120 and not grid.components.any()
    connected = [mesh.connected_network(15, 400, 3, 0.75, seed) for seed in range(3)]
    assert len(set(connected)) == 3 and not any(each.components.any() for each in connected)
    assert (
        sum(mesh.random_network(15, 400, 3, seed=seed).components.any() for seed in range(100)) > 90
    )


def test_availability_quantiles():
    assert mesh.availability_quantile(0.85, 1) == pytest.approx(0.099619, abs=1e-6)
    # Below 1 the truncation only rescales the sum's gamma law.
    joint = special.gammaincinv(3, 0.15 * (1 - np.exp(-1)) ** 3)
    assert mesh.availability_quantile(0.85, [1, 1, 1]) == pytest.approx(joint, abs=1e-6)
    scales, widths = np.array([0.01, 0.4, 3]), np.array([20, 5, 1])
    draws = np.random.default_rng(0).random((1_000_000, 3))
    sampled = -scales * np.log1p(draws * np.expm1(-1 / scales)) @ widths
    assert mesh.availability_quantile(0.7, scales, widths) == pytest.approx(
        np.quantile(sampled, 0.3), rel=3e-3
    )


def test_a_network_can_be_listed_in_the_scenario():
    routers = [{"x": x, "y": 0} for x in (0, 100)] + [{"x": 200, "y": 0, "bands": [1], "radios": 1}]
    sessions = [{"source": 0, "destination": 2, "rate": 50}]
    scenario = sa.load("mesh-auction", routers=routers, sessions=sessions, bands=2)
    assert scenario.network.bands == ({0, 1}, {0, 1}, {1})
    assert sa.solve(scenario)["details"]["slots"][0]["transmissions"] == ((0, 1, 0), (1, 2, 1))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"sessions": [{"source": 1, "destination": 1, "rate": 1}]},
            "sessions.0 needs two different",
        ),
        ({"sessions": [{"source": 1, "destination": 10, "rate": 1}]}, "sessions.0.destination"),
        ({"routers": [{"x": 0, "y": 0, "bands": [3]}] * 2}, "routers.0.bands"),
        ({"interference_range": 50}, "at least tx_range"),
        ({"routers": 200, "side": 10}, "links, past the limit"),
        ({"side": 1e5}, "was connected"),
    ],
)
def test_a_bad_network_is_refused(overrides, message):
    with pytest.raises(ValueError, match=message):
        sa.load("mesh-auction", **overrides)
