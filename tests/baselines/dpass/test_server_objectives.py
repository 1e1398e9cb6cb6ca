import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.envs.dpass import ServerSimulator
from spectrum_arena.envs.dpass.allocation import max_min_of
from spectrum_arena.envs.dpass.server_simulator import action_for

FAIR = {"reward": 0, "max_min": 1}


@pytest.mark.parametrize(
    "objective",
    [FAIR, {"reward": 0, "min_acceptance": 1}, {"allocated": -0.9, "profit": 2}, {"rounds": -20}],
)
def test_the_search_equals_playing_every_request(objective):
    cheap = {"operators.*.bandwidth_price": 0.6e-7, "operators.*.fixed_cost": 0.1}
    scenario = sa.load("sps-paper", units=5, users=3, sessions=2, objective=objective, **cheap)
    world = ServerSimulator(scenario, 12)
    played = []
    for units in np.ndindex(6, 6):
        world.reset(0)
        played.append(
            world.step(np.tile(action_for(scenario, np.array(units)), (12, 1, 1))).rewards
        )
    actions = sa.baseline(scenario, "exhaustive").predict(world.reset(0)[:, 0])[0]
    assert np.ptp(played, axis=0).max() > 0.1
    assert world.step(actions[:, None]).rewards == pytest.approx(np.max(played, axis=0), rel=2e-6)


def test_max_min_counts_the_users_and_adds_the_lowest_chance():
    acceptances = np.array([[0, 0, 0], [0, 0, 0.99], [0, 0.1, 0.9], [0.3, 0.4, 0.5]])
    assert max_min_of(acceptances) == pytest.approx([0, 1.99, 2.1, 3.3])


def test_the_papers_max_min_scheme_is_optimal_for_max_min():
    solved = sa.solve("sps-paper", units=10, objective=FAIR, episodes=2)
    rows = {row["policy"]: row for row in solved["baselines"]}
    assert solved.objective == pytest.approx(rows["max-min"]["objective"], rel=1e-5)
    assert solved.objective == pytest.approx(10 * rows["exhaustive"]["max_min"])
    assert solved.objective > rows["equal"]["objective"]
