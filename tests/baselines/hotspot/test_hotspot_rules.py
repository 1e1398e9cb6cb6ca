import pickle

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines import smdp
from spectrum_arena.baselines.hotspot.simple import candidate_rules
from spectrum_arena.baselines.rules import RulePolicy
from spectrum_arena.envs.hotspot import HotspotSimulator


def playing(scenario, place, numbers):
    interface = HotspotSimulator.interface_for(scenario)
    return RulePolicy(interface, candidate_rules(scenario)[place], np.array(numbers, float))


@pytest.mark.parametrize(("place", "number"), [(0, 3), (1, 2), (2, 2)])
def test_a_rule_that_lets_two_in_blocks_as_erlang_says(place, number):
    customer = {"bandwidth": 1, "arrival_rate": 1, "service_rate": 1, "price": 1}
    sizes = {"channels": 1, "channel_capacity": 5, "mean_busy": 1, "mean_idle": 1e6}
    scenario = sa.load({"model": "hotspot", **sizes, "classes": [customer]})
    result = smdp.evaluate_exactly(scenario, playing(scenario, place, [number]))
    assert result.blocking[0] == pytest.approx(0.5 / (1 + 1 + 0.5), abs=1e-5)


@pytest.mark.parametrize(("place", "admitted"), [(3, [1, 0]), (4, [0, 1])])
def test_an_age_rule_counts_only_the_channels_that_it_trusts(place, admitted):
    empty_with_one_channel_idle, class_1_arrives = [0, 0, 0.5, 0.5], [0, 0, 1]
    observations = [
        [*empty_with_one_channel_idle, *class_1_arrives, 0, 1, age / (1 + age), -0.1, 1, 1, 0, 0]
        for age in (0.7, 0.9)
    ]
    policy = playing(sa.load("hotspot-radar"), place, [6, 0, 1, 0.8])
    assert policy.predict(observations)[0].tolist() == admitted


def test_many_classes_share_numbers_by_price():
    classes = [
        {"bandwidth": 1, "arrival_rate": 1, "service_rate": 1, "price": price}
        for price in (5, 1, 4, 2, 3)
    ]
    scenario = sa.load("hotspot-small", classes=classes, channel_capacity=2)
    policy = pickle.loads(pickle.dumps(playing(scenario, 2, [4, 0, 4, 4])))
    assert "class 1 or 3 while fewer than 0" in policy.sentence
    refused = np.isclose(smdp.evaluate_exactly(scenario, policy).blocking, 1)
    assert refused.tolist() == [False, True, False, True, False]


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("small", 0.94),
        ("paper", 0.99),
        ("busy", 0.97),
        ("qos", 0.87),
        ("bursty", 0.9),
        ("radar", 0.9),
    ],
)
def test_the_shipped_rules_keep_their_scores_and_the_limits(name, least):
    result = sa.evaluate(f"hotspot-{name}", "simple", 200)
    assert (result.exact_score or result.score) > least and not result.broken_limits
