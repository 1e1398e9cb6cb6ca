import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.rules import RulePolicy
from spectrum_arena.catalogue.model import interface_of, model_of


def choice(scenario, place, numbers, observation):
    rule = model_of(scenario).rules(scenario)[place]
    policy = RulePolicy(interface_of(scenario), rule, np.array(numbers, float))
    return policy.predict(np.ravel(observation))[0]


@pytest.mark.parametrize(
    ("place", "numbers", "bid"), [(0, [0.5], 75), (1, [0.5, 20, 250], 95), (1, [1, 0, 50], 50)]
)
def test_a_value_of_150_is_bid_as_the_sentence_says(place, numbers, bid):
    action = choice(sa.load("mesh-auction"), place, numbers, [0.5, 1, 0, 0, 0, 0, 0])
    assert (action[0] + 1) * 125 == pytest.approx(bid)


@pytest.mark.parametrize(
    ("place", "numbers", "chosen"),
    [
        (0, [0, 0, 0], 0),
        (0, [1, 0, 0], 1),
        (0, [0, 1, 0], 2),
        (0, [1, 0, 3], 0),
        (1, [20, 0], 1),
        (1, [20, 3], 0),
    ],
)
def test_admission_weighs_bids_against_rates_and_hops(place, numbers, chosen):
    ends = [(0, 2, 8), (0, 2, 2), (0, 1, 8), (0, 1, 1)]
    sessions = [dict(zip(("source", "destination", "rate"), each, strict=True)) for each in ends]
    blocks = [[0.5, -0.5, 0, 1], [0] * 4, [0] * 4, [1, 1, 1, 0]]  # bids of 250, 150, 200 and 300
    assert choice(sa.load("mesh-admission", sessions=sessions), place, numbers, blocks) == chosen


@pytest.mark.parametrize(
    ("place", "numbers", "chosen"),
    [
        (0, [0, 0], 0),
        (0, [0, 1], 2),
        (1, [0, 0, 0, 1], 0),
        (1, [0, 1, 0, 1], 2),
        (1, [0, 0, 0.9, 1], 1),
        (2, [0, 0, 2, 1], 0),
        (2, [0, 0, 3, 1], 1),
    ],
)
def test_unseen_admission_weighs_bids_against_loads_and_what_is_left(place, numbers, chosen):
    scenario = sa.load("mesh-admission-unseen", sessions=3, bottlenecks=1)
    blocks = [[0.5, 0.375, 0.25], [1] * 3, [0.9, 0.6, 0.2], [1] * 3]
    assert choice(scenario, place, numbers, blocks) == chosen
