"""What every environment promises, checked on every built-in scenario."""

import copy
import pickle
import re
import warnings

import gymnasium
import numpy as np
import pettingzoo
import pytest
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from pettingzoo import test as zoo

import spectrum_arena as sa
from spectrum_arena.catalogue.environments import simulator
from spectrum_arena.envs.lineup import moves

CYCLES = 6


@pytest.fixture(params=sa.scenarios())
def scenario(request):
    return sa.load(request.param, max_cycles=CYCLES)


@pytest.fixture
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def sampled(space, count, seed=0):
    space.seed(seed)
    return [space.sample() for _ in range(count)]


def same(left, right):
    return data_equivalence(left, right, exact=True)


@pytest.mark.usefixtures("no_warnings")
class TestTheLibrariesOwnChecks:
    def test_pettingzoo(self, scenario):
        if isinstance(sa.gym_env(scenario).action_space, MultiDiscrete):
            # PettingZoo gives this advice for every MultiDiscrete space, though it supports them.
            warnings.filterwarnings("ignore", "Action space for each agent probably should be")
        zoo.api_test(sa.env(scenario), num_cycles=CYCLES + 2)
        zoo.parallel_api_test(sa.parallel_env(scenario), num_cycles=CYCLES + 2)
        zoo.seed_test(lambda: sa.env(scenario), num_cycles=3)
        zoo.parallel_seed_test(lambda: sa.parallel_env(scenario), num_cycles=3)
        zoo.state_test(sa.env(scenario), sa.parallel_env(scenario), num_cycles=2)
        zoo.render_test(lambda render_mode: sa.env(scenario, render_mode))

    def test_gymnasium(self, scenario):
        env = gymnasium.make(f"spectrum_arena:{scenario.name}-v0", max_cycles=CYCLES)
        check_env(env.unwrapped)

    def test_sb3(self, scenario, sb3):
        from stable_baselines3.common import env_checker

        env_checker.check_env(sa.gym_env(scenario))


def test_ids_are_registered_with_both_libraries(scenario):
    env_id = f"{scenario.name}-v0"
    made = [
        pettingzoo.make("aec", env_id, max_cycles=CYCLES),
        pettingzoo.make("parallel", env_id, max_cycles=CYCLES),
        gymnasium.make_vec(env_id, 2, max_cycles=CYCLES),
    ]
    assert [env.scenario for env in made] == [scenario] * 3


def test_spaces_are_flat_finite_and_hold_under_extreme_actions(scenario):
    env = sa.vector_env(sa.load(scenario, max_cycles=60), 3, opponents="self")
    seen, space = env.single_observation_space, env.single_action_space
    assert seen.dtype == np.float32 and len(seen.shape) == 1 and seen.is_bounded()
    if isinstance(space, Box):
        assert (space.low == -1).all() and (space.high == 1).all()
        low, high = space.low, space.high
    else:
        assert isinstance(space, Discrete | MultiDiscrete)
        low = 0
        high = (space.n if isinstance(space, Discrete) else space.nvec) - 1
    rng = np.random.default_rng(0)
    env.reset(seed=0)
    for step in range(90):
        share_high = (0.0, 1.0, 0.5)[step // 30]
        actions = np.where(rng.random(env.action_space.shape) < share_high, high, low)
        observations, rewards, _, _, infos = env.step(actions)
        assert observations in env.observation_space
        assert np.isfinite(rewards).all()
        assert all(np.isfinite(column).all() for column in infos.values())


def test_what_was_handed_out_never_changes(scenario):
    parallel, single = sa.parallel_env(scenario), sa.gym_env(scenario)
    vector = sa.vector_env(scenario, 2, opponents="self")
    kept = []
    for env in (parallel, single, vector):
        for _ in range(2):
            result = env.reset(seed=1)
            kept.append((result, copy.deepcopy(result)))
            if env is parallel:
                result = env.step({agent: env.action_space(agent).sample() for agent in env.agents})
                result = (*result, env.state())
            else:
                result = env.step(env.action_space.sample())
            kept.append((result, copy.deepcopy(result)))
        env.reset(seed=2)
    assert all(same(result, snapshot) for result, snapshot in kept)


def test_infos_are_flat_numbers_with_fixed_keys_and_agents_are_numbered(scenario):
    env = sa.parallel_env(scenario)
    _, first = env.reset(seed=0)
    role = re.fullmatch(r"([a-z]+)_0", env.agents[0])[1]
    assert env.agents == [f"{role}_{seat}" for seat in range(len(env.agents))]
    while env.agents:
        *_, infos = env.step({agent: env.action_space(agent).sample() for agent in env.agents})
        for agent, info in infos.items():
            assert info.keys() == first[agent].keys()
            assert all(type(value) is float for value in (*info.values(), *first[agent].values()))


def test_a_time_limit_truncates(scenario):
    env = sa.gym_env(scenario, max_cycles=1)
    unlimited = sa.gym_env(scenario)
    (action,) = sampled(env.action_space, 1)
    env.reset(seed=0), unlimited.reset(seed=0)
    _, _, terminated, truncated, _ = env.step(action)
    assert terminated == unlimited.step(action)[2]
    assert truncated == (not terminated)


def test_sb3_gets_the_last_observation_and_the_reason(scenario, sb3):
    batch, single = sa.sb3_env(scenario, 2), sa.gym_env(scenario)
    batch.seed(5), batch.reset(), single.reset(seed=5)
    for action in sampled(single.action_space, CYCLES):
        observations, _, dones, infos = batch.step(np.stack([action] * 2))
        last, _, terminated, truncated, _ = single.step(action)
        assert dones[0] == (terminated or truncated)
        if dones[0]:
            break
    assert same(infos[0]["terminal_observation"], last)
    assert infos[0]["TimeLimit.truncated"] == truncated
    assert same(observations[0], single.reset()[0])


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_vector_view_equals_gymnasiums_own_loop_over_single_envs(scenario, mode):
    """This also shows that copy i seeded s replays a single env seeded s + i, opponents too."""
    ours = sa.vector_env(scenario, 3, opponents="random", autoreset_mode=mode)
    theirs = gymnasium.vector.SyncVectorEnv(
        [lambda: sa.gym_env(scenario, opponents="random")] * 3, autoreset_mode=mode
    )
    assert ours.metadata["autoreset_mode"] is mode
    assert same(ours.reset(seed=7), theirs.reset(seed=7))
    for actions in sampled(ours.action_space, 2 * CYCLES + 3):
        result = ours.step(actions)
        assert same(result, theirs.step(actions))
        if mode is AutoresetMode.DISABLED and (ended := result[2] | result[3]).any():
            resets = [env.reset(options={"reset_mask": ended})[0] for env in (ours, theirs)]
            assert same(*resets)


def test_the_aec_parallel_and_self_play_views_agree(scenario):
    aec, parallel = sa.env(scenario), sa.parallel_env(scenario)
    vector = sa.vector_env(scenario, 1, opponents="self")
    aec.reset(seed=3), parallel.reset(seed=3), vector.reset(seed=3)
    for actions in sampled(vector.action_space, CYCLES):
        agents = list(parallel.agents)
        if not agents:
            break
        observations, rewards, *_ = parallel.step(dict(zip(agents, actions, strict=True)))
        for action in actions:
            aec.step(action)
        rows, row_rewards, *_ = vector.step(actions)
        assert aec.rewards == rewards == dict(zip(agents, row_rewards, strict=True))
        assert same(rows, np.stack([observations[agent] for agent in agents]))
        assert same(rows, np.stack([aec.observe(agent) for agent in agents]))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_continues_identically(scenario, clone):
    env = sa.vector_env(scenario, 2, opponents="random")
    first, *later = sampled(env.action_space, CYCLES + 3)
    env.reset(seed=0), env.step(first)
    twin = clone(env)
    assert all(same(env.step(actions), twin.step(actions)) for actions in later)
    for make in (sa.env, sa.parallel_env, sa.gym_env):
        env = make(scenario)
        env.reset(seed=0)
        assert same(clone(env).simulator.reset(), env.simulator.reset())


def test_a_bad_action_names_the_agent_and_changes_nothing(scenario):
    env, twin = sa.parallel_env(scenario), sa.parallel_env(scenario)
    env.reset(seed=0), twin.reset(seed=0)
    good = {agent: env.action_space(agent).sample() for agent in env.agents}
    last = env.agents[-1]
    bad_values = [good[last] * np.nan, np.zeros((2, 3)), "up", None]
    if not isinstance(env.action_space(last), Box):
        bad_values += [good[last] + 1000, good[last] - 1000, good[last] + 0.5]
    without = {agent: action for agent, action in good.items() if agent != last}
    for actions in [without, *(good | {last: value} for value in bad_values)]:
        with pytest.raises(ValueError, match=last):
            env.step(actions)
    assert same(env.step(good), twin.step(good))


def test_a_bad_action_leaves_the_opponents_as_they_were(scenario):
    env, twin = (sa.gym_env(scenario, opponents="random") for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    action = env.action_space.sample()
    with pytest.raises(ValueError, match="_0"):
        env.step(action * np.nan)
    assert same(env.step(action), twin.step(action))


def test_every_baseline_predicts_for_one_observation_or_many(scenario):
    env = sa.vector_env(scenario, 2, opponents="self")
    observations, _ = env.reset(seed=0)
    for name in sa.baseline_names(scenario):
        policy = sa.baseline(scenario, name)
        assert policy.predict(observations[0])[0] in env.single_action_space
        assert policy.predict(observations)[0] in env.action_space


def test_copies_differ_and_so_do_episodes(scenario):
    world = simulator(scenario, 8)
    experts = [sa.baseline(scenario, "random")] * len(world.interface.agents)
    seen = np.concatenate([move.observations for move in moves(world, experts, 0)], axis=2)
    assert len(np.unique(seen, axis=0)) > 4
    assert not same(world.reset(), world.reset(0))


def test_the_same_seed_gives_the_same_weights(scenario, sb3):
    from sb3_contrib import MaskablePPO

    def weights(kind, seed):
        model = kind("MlpPolicy", sa.sb3_env(scenario, 2), n_steps=8, batch_size=16, seed=seed)
        return model.learn(16).policy.parameters_to_vector()

    masked = simulator(scenario).interface.masked
    for kind in [sb3.PPO, MaskablePPO][: 1 + masked]:
        assert same(weights(kind, 1), weights(kind, 1))
        assert not same(weights(kind, 1), weights(kind, 2))
