"""The form of an action changes no result, and no bad action gets by."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import spectrum_arena as sa


@pytest.mark.parametrize("rows", [2, 1000])
@pytest.mark.parametrize("columns", [0, 3, 30, 50])
def test_info_dicts_hold_each_row(columns, rows):
    rng, keys = np.random.default_rng(0), tuple(f"it's {{{index}}}\n" for index in range(columns))
    interface = replace(sa.gym_env("hotspot-small").interface, info_keys=keys)
    for odd in (0, 7, 8, -1, 0.5, np.inf, np.nan):
        values = rng.integers(8, size=(rows, columns)).astype(float)
        values[-1, 1:2] = odd
        infos = interface.info_dicts(values)
        assert {tuple(info) for info in infos} == {keys}
        assert {type(value) for info in infos for value in info.values()} <= {float}
        np.testing.assert_array_equal([list(info.values()) for info in infos], values)
        for info in infos:
            info.clear()


def test_every_type_of_action_plays_the_same_episode():
    episodes = []
    for kind in (int, np.int64, np.uint8, float, np.array):
        env = sa.gym_env("hotspot-small")
        env.reset(seed=0)
        env.step(0)
        env = pickle.loads(pickle.dumps(env))
        episodes.append([env.step(kind(step % 2))[1:] for step in range(50)])
    assert episodes[1:] == episodes[:-1]


@pytest.mark.parametrize("action", [-1, 99, np.int64(-1), np.int64(99), 0.5, [0], np.nan])
def test_a_lone_agents_bad_action_is_refused(action):
    env = sa.gym_env("hotspot-small")
    with pytest.raises(sa.InputError, match="reset"):
        env.step(0)
    env.reset(seed=0)
    with pytest.raises(sa.InputError, match="provider_0"):
        env.step(action)
    assert env.simulator.steps[0] == 0


def test_actions_may_be_laid_out_in_any_way():
    actions = np.random.default_rng(0).uniform(-2, 2, (32, 8)).astype(np.float32)
    frozen = np.broadcast_to(actions, actions.shape)
    layouts = [actions, np.asfortranarray(actions), actions.astype(">f4"), frozen, actions.tolist()]
    env, rewards = sa.vector_env("market-small", 2, "self"), []
    for own in layouts:
        env.reset(seed=0)
        rewards.append(env.step(own)[1].tolist())
    assert rewards[1:] == rewards[:-1]


def test_a_trader_refuses_observations_that_are_too_short():
    with pytest.raises(sa.InputError, match="at least 25 values"):
        sa.baseline("market-small", "portfolio").act(np.zeros((2, 24), np.float32), None)
