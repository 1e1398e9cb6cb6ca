import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.envs.dpass import PurchaseSimulator, run_auction
from spectrum_arena.envs.dpass.purchase_simulator import rival_view

UNEQUAL = [
    {"stations": [300, 480], "fixed_cost": 0.2, "bandwidth_price": 1.5e-7},
    {"stations": [550], "fixed_cost": 0.4, "bandwidth_price": 0.9e-7},
]


@pytest.mark.parametrize("changes", [{}, {"operators": UNEQUAL}])
@pytest.mark.parametrize(
    ("asked", "granted"), [((7, 4), (7, 4)), ((0, 16), (0, 16)), ((15, 10), (12, 8))]
)
def test_each_pays_for_what_it_is_granted_and_then_bids_myopically(changes, asked, granted):
    scenario = sa.load("dpass-purchase", **changes)
    world = PurchaseSimulator(scenario, 8)
    world.reset(0)
    step = world.step(np.tile(asked, (8, 1)))
    assert set(world.leader) == {0, 1} and step.terminated.all()
    assert step.infos[..., -1] == pytest.approx(np.tile(granted, (8, 1)) / 2)
    for positions, leader, rewards in zip(world.positions, world.leader, step.rewards, strict=True):
        alone = run_auction(scenario, positions, np.multiply(granted, 5e5), [leader, 1 - leader])
        assert rewards == pytest.approx(alone.profits, abs=1e-5)


def test_an_observation_holds_the_positions_the_needs_and_the_rivals_whole_view():
    scenario = sa.load("dpass-purchase", operators=UNEQUAL)
    world = PurchaseSimulator(scenario, 20)
    seen = world.reset(0)
    assert np.array_equal(rival_view(scenario, seen[:, 1]), seen[:, 0])
    positions = 500 * (1 - seen[:, 1, 16:24])
    assert np.sort(positions) == pytest.approx(np.sort(world.positions), abs=1e-3)
    efficiency = np.log2(1 + 2 * (250 / np.abs(positions - 550).clip(min=1)) ** 2)
    assert (np.diff(efficiency) <= 0).all()
    assert seen[:, 1, 24:32] == pytest.approx(np.log2(2 / efficiency).clip(-3, 3), abs=1e-3)


def test_training_repeats_a_pool_that_evaluation_never_meets():
    scenario = sa.load("dpass-purchase", training_draws=5)
    pool, fresh = (
        {view.tobytes() for view in PurchaseSimulator(each, 200).reset(0)}
        for each in (scenario, scenario.for_evaluation())
    )
    assert (len(pool), len(fresh), pool & fresh) == (5, 200, set())
    assert scenario.for_evaluation().for_training() == scenario


@pytest.mark.parametrize(
    "changes",
    [
        {"operators": UNEQUAL[:1]},
        {"operators": UNEQUAL * 2},
        {"max_purchase": 21},
        {"max_purchase": 41, "units": 100},
        {"half_rate": [5e6] * 8},
        {"training_draws": 100_001},
    ],
)
def test_a_game_past_the_limits_is_refused(changes):
    with pytest.raises(sa.InputError, match=next(iter(changes))):
        sa.load("dpass-purchase", **changes)
