import itertools

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines import smdp
from spectrum_arena.envs.leasing.evictions import minimal_evictions


def test_the_papers_example_has_its_three_minimal_evictions():
    assert set(minimal_evictions((1, 2), 5, 10)[4]) == {(4, 0), (2, 1), (0, 2)}


@pytest.mark.parametrize("seed", range(10))
def test_minimal_evictions_equal_brute_force(seed):
    widths = np.random.default_rng(seed).integers(1, 7, size=3)
    table = minimal_evictions(tuple(widths.tolist()), 6, 12)
    for shortfall in range(1, 7):
        expected = [
            way
            for way in itertools.product(range(7), repeat=3)
            if shortfall <= widths @ way <= 12
            and all(widths @ way - widths[kind] < shortfall for kind in range(3) if way[kind])
        ]
        assert sorted(table[shortfall]) == expected


def test_the_world_does_not_depend_on_actions():
    def history(action):
        env = sa.gym_env("hotspot-busy")
        env.reset(seed=4)
        infos = [env.step(action)[4] for _ in range(300)]
        return [(info["elapsed"], info["arrived_0"], info["arrived_2"]) for info in infos]

    assert history(0) == history(1) == history(3)


def test_customers_are_conserved_and_always_fit():
    env = sa.vector_env("hotspot-busy", 32)
    env.reset(seed=0), env.action_space.seed(0)
    present = np.zeros((32, 3))
    for _ in range(300):
        *_, infos = env.step(env.action_space.sample())
        for kind in range(3):
            gone = sum(infos[f"{how}_{kind}"] for how in ("blocked", "dropped", "completed"))
            present[:, kind] += infos[f"arrived_{kind}"] - gone
        now = env.simulator.now
        assert (now.customers == present).all()
        assert (present @ [1, 2, 3] <= 5 * (now.idle[:, 0] + (now.event < 0))).all()


def test_a_masked_action_repeats_the_last_unmasked_one():
    one, other = (sa.vector_env("hotspot-busy", 64) for _ in range(2))
    one.reset(seed=0), other.reset(seed=0)
    for _ in range(100):
        highest = np.full(64, one.single_action_space.n - 1)
        last_unmasked = other.action_masks().sum(axis=1) - 1
        assert (one.step(highest)[0] == other.step(last_unmasked)[0]).all()


UNEQUAL = {"mean_busy": [0.2, 2.0], "mean_idle": [5.0, 1.0]}
DROPPING = {"classes.0.max_dropping": 0.22, "classes.1.max_blocking": 0.5}


@pytest.mark.parametrize("policy", ["smdp", "complete-sharing", "random"])
@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("hotspot-small", {}),
        ("hotspot-paper", {}),
        ("hotspot-busy", {}),
        ("hotspot-qos", {}),
        ("hotspot-small", UNEQUAL),
        ("hotspot-small", DROPPING),
    ],
)
def test_simulation_agrees_with_exact_evaluation(name, overrides, policy):
    scenario = sa.load(name, **overrides)
    result = sa.evaluate(scenario, policy, episodes=500)
    exact = smdp.evaluate_exactly(scenario, sa.baseline(scenario, policy)).metrics()
    for metric, (low, high) in result.metric_intervals.items():
        # A hundred comparisons need more than a 95% interval each: this is 3.5 standard errors.
        assert abs(result.metrics[metric] - exact[metric]) < 0.9 * (high - low), metric


def test_a_small_change_of_means_does_not_reorder_the_observation():
    before = sa.load("hotspot-small", mean_busy=[1, 1.001], mean_idle=[20, 0.5])
    after = sa.load(before, mean_busy=[1.002, 1.001])
    kept = smdp.evaluate_exactly(after, smdp.solve(before).policy)
    assert kept.profit == pytest.approx(smdp.solve(after).profit, rel=1e-6)
