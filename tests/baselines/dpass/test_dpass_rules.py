import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.dpass import simple
from spectrum_arena.baselines.rules import RulePolicy
from spectrum_arena.envs.dpass import OperatorSimulator, PurchaseSimulator, ServerSimulator


@pytest.mark.parametrize("name", ["dpass-contested", "dpass-continuous"])
@pytest.mark.parametrize(
    ("style", "numbers"),
    [("always-lock", [0, 0, 0, 0]), ("myopic", [0, 0, 99, 0]), ("nearest-only", [0, 1, 99, 0])],
)
def test_the_bidders_styles_are_among_the_rules(name, style, numbers):
    scenario = sa.load(name)
    world = OperatorSimulator(scenario, 20)
    seen = world.reset(0)[:, 0]
    rule = RulePolicy(world.interface, simple.for_operators(scenario)[1], np.array(numbers))
    assert np.array_equal(rule.predict(seen)[0], sa.baseline(scenario, style).predict(seen)[0])


def needs_at(station, positions):
    return 0.5 / np.log2(1 + 2 * (250 / np.abs(positions - station).clip(min=1)) ** 2)


def test_the_servers_rule_counts_each_operators_near_users():
    scenario = sa.load("sps-paper", sessions=2)
    world = ServerSimulator(scenario, 20)
    seen = world.reset(0)[:, 0]
    rule = RulePolicy(
        world.interface, simple.for_the_server(scenario)[0], np.array([0.3, 0.1, 0, 1])
    )
    counts = [(needs_at(at, world.positions) < 0.3).sum(axis=2).mean(axis=1) for at in (250, 750)]
    shares = (rule.predict(seen)[0].T + 1) / 2
    assert shares == pytest.approx(0.1 * np.array(counts), abs=1e-6)


def test_the_buyers_rule_adds_up_the_needs_of_its_own_users():
    scenario = sa.load("dpass-purchase")
    world = PurchaseSimulator(scenario, 50)
    seen = world.reset(0)[:, 1]
    rival, own = (needs_at(each.stations[0], world.positions) for each in scenario.operators)
    units = np.rint(20 * 1.4 * (own * (own < np.minimum(rival, 0.2))).sum(axis=1)).clip(max=16)
    rule = RulePolicy(world.interface, simple.for_buyers(scenario)[0], np.array([0.2, 1, 1.4, 0]))
    assert np.array_equal(rule.predict(seen)[0], units) and len(set(units)) > 3
