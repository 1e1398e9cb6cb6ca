"""Whatever is set on a view takes effect or is refused, and masks reach observations if asked."""

import inspect

import gymnasium
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test

import spectrum_arena as sa

VIEWS = ["env", "parallel_env", "gym_env", "vector_env", "sb3_env"]


def ways_to_set(env):
    names = ("__setattr__", "set_attr", "set_wrapper_attr")
    return [getattr(env, name) for name in names if hasattr(env, name)]


@pytest.fixture(params=VIEWS)
def view(request):
    if request.param == "sb3_env":
        pytest.importorskip("stable_baselines3")
    return getattr(sa, request.param)


def test_what_a_view_was_made_with_is_refused(view):
    arguments = set(inspect.signature(view).parameters) - {"overrides", "render_mode"}
    others = {"opponents", "reward_sharing", "group_size", "channels", "simulator"}
    for change in ways_to_set(view("hotspot-small")):
        for name in arguments | others:
            with pytest.raises(sa.InputError, match=f"{name} is fixed"):
                change(name, 1)
        with pytest.raises(sa.InputError, match="unknown render_mode"):
            change("render_mode", "text")


def test_the_time_limit_and_names_of_ones_own_can_be_set(view):
    env = view("hotspot-small")
    for limit, change in enumerate(ways_to_set(env), 3):
        change("max_episode_steps", limit)
        assert env.simulator.scenario.max_cycles == limit
    env.name, env.tag = "mine", 1
    assert (env.name, env.tag) == ("mine", 1)


def test_dotted_keys_and_gymnasiums_own_batches_are_refused_too():
    with pytest.raises(sa.InputError, match="is fixed"):
        sa.vector_env("hotspot-small").set_attr("classes.0.price", 2)
    with pytest.raises(sa.InputError, match="opponents is fixed"):
        gymnasium.make_vec("hotspot-small-v0", 1, "sync").set_attr("opponents", "random")


def test_observations_can_hold_their_masks():
    env, plain = sa.env("hotspot-small", action_mask="observation"), sa.env("hotspot-small")
    masks = []
    for each in (env, plain):
        each.reset(seed=0)
    for _ in range(50):
        seen, agent = env.last()[0], env.agent_selection
        assert seen in env.observation_space(agent)
        np.testing.assert_array_equal(seen["observation"], plain.last()[0])
        np.testing.assert_array_equal(seen["action_mask"], plain.action_masks(agent))
        masks.append(seen["action_mask"])
        for each in (env, plain):
            each.step(1)
    assert not np.all(masks)
    with pytest.raises(sa.InputError, match="'observation', not 'obs'"):
        sa.env("hotspot-small", action_mask="obs")


@pytest.mark.filterwarnings("ignore:Observation")  # PettingZoo exempts its own games by name
def test_pettingzoo_accepts_observations_with_masks():
    api_test(sa.env("hotspot-small", action_mask="observation", max_cycles=20), 30)
    parallel_api_test(sa.parallel_env("hotspot-small", action_mask="observation"), 30)
