import copy

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.model import model_of

FIXED = ("mesh-admission", {"routers": 4, "side": 200, "bands": 2, "sessions": 6, "max_rate": 20})
UNSEEN = (
    "mesh-admission-unseen",
    {"sessions": 6, "min_rate": 8, "max_rate": 20, "train_networks": 4},
)


def best_returns(world):
    """Returns the best return after each first admission, by playing every order."""
    returns = {}
    for action in np.flatnonzero(world.interface.masks(world.observations[:, 0])[0]):
        after = copy.copy(world)
        for name, value in vars(world).items():
            if isinstance(value, np.ndarray):
                setattr(after, name, value.copy())
        step = after.step(np.array([[action]]))
        later = 0 if step.terminated[0] else max(best_returns(after).values())
        returns[action] = step.rewards[0, 0] + later
    return returns


@pytest.mark.parametrize(
    ("game", "objective"),
    [
        (FIXED, {"admitted": -200}),
        (FIXED, {"reward": -1}),
        (FIXED, {"reward": 0.1, "admitted": 5, "rate": -2}),
        (FIXED, {"reward": 0, "rate": 1}),
        (UNSEEN, {"reward": 0, "admitted": 1}),
        (UNSEEN, {"reward": 0, "admitted": 20, "rate": -1}),
        (UNSEEN, {"reward": 0.1, "rate": 1}),
    ],
)
def test_milp_and_the_regrets_equal_brute_force_over_orders(game, objective):
    scenario = sa.load(game[0], **game[1], objective=objective)
    milp = sa.baseline(scenario, "milp")
    regrets = Answers(scenario).regrets([milp], 0)
    world = model_of(scenario).simulator(scenario)
    highest_regret = 0
    for seed in range(6):
        world.reset(seed)
        ended = False
        while not ended:
            seen = world.observations[:, 0]
            returns = best_returns(world)
            lost = max(returns.values()) - np.array(list(returns.values()))
            found = regrets.of(seen.repeat(len(returns), axis=0), np.array(list(returns)))
            assert found == pytest.approx(lost, abs=1e-4)
            action = milp.predict(seen)[0][0]
            assert returns[action] == pytest.approx(max(returns.values()), abs=1e-4)
            highest_regret = max(highest_regret, lost.max())
            ended = world.step(np.array([[action]])).terminated[0]
    assert highest_regret > 0.1


def test_solve_reports_the_objective():
    solved = sa.solve(FIXED[0], **FIXED[1], objective={"reward": -1}, episodes=5)
    rows = {row["policy"]: row for row in solved["baselines"]}
    assert solved.objective == pytest.approx(-rows["milp"]["revenue"])
    assert solved.objective > rows["brf"]["objective"]


@pytest.mark.parametrize(
    ("game", "settings", "reason"),
    [
        (UNSEEN, {"objective": {"admitted": -50}}, "negative value"),
        (FIXED, {"objective": {"rate": 1}, "max_cycles": 2}, "max_cycles"),
    ],
)
def test_milp_steps_aside_with_its_reason(game, settings, reason):
    answers = Answers(sa.load(game[0], **game[1], **settings))
    assert reason in answers.why_no_answers() and reason in answers.caveat()
    assert not answers.ceilings() and answers.label("milp") is None
