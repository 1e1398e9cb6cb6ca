"""`reward_sharing` mixes each agent's reward with the mean of all, in every view."""

import pickle

import gymnasium
import numpy as np
import pytest

import spectrum_arena as sa

NAME, STEPS = "providers-trio", 30


def through_parallel(**settings):
    env = sa.parallel_env(NAME, **settings)
    env.reset(seed=3)
    actions = dict.fromkeys(env.agents, 3)
    return np.array([[*env.step(actions)[1].values()] for _ in range(STEPS)])


def through_aec(**settings):
    env, rewards = sa.env(NAME, **settings), []
    env.reset(seed=3)
    for _ in range(STEPS):
        for _ in env.agents:
            env.step(3)
        rewards.append([*env.rewards.values()])
    return np.array(rewards)


def through_vector(**settings):
    env = gymnasium.make_vec(f"{NAME}-v0", opponents="self", **settings)
    env.reset(seed=3)
    return np.array([env.step([3] * 3)[1] for _ in range(STEPS)])


def through_sb3(**settings):
    pytest.importorskip("stable_baselines3")
    env = sa.sb3_env(NAME, 1, opponents="self", **settings)
    env.seed(3), env.reset()
    return np.array([env.step(np.full(3, 3))[1] for _ in range(STEPS)])


@pytest.mark.parametrize("play", [through_parallel, through_aec, through_vector, through_sb3])
def test_rewards_are_mixed_and_at_zero_nothing_changes(play):
    private = play()
    assert private.std(axis=1).max() > 0.1
    assert play(reward_sharing=0).tobytes() == private.tobytes()
    mixed = 0.75 * private + 0.25 * private.mean(axis=1, keepdims=True)
    assert play(reward_sharing=0.25) == pytest.approx(mixed, abs=1e-6)


def test_one_seat_shares_with_its_opponents_also_in_a_copy_or_from_its_spec():
    made = sa.gym_env(NAME, opponents="list-price", reward_sharing=1)
    table = sa.vector_env(NAME, 1, opponents="self")
    table.reset(seed=3)
    policy, seen, means = sa.baseline(NAME, "list-price"), table.reset(seed=3)[0], []
    for _ in range(STEPS):
        seen, rewards, *_ = table.step([3, *policy.predict(seen[1:])[0]])
        means.append(rewards.mean())
    for env in (made, pickle.loads(pickle.dumps(made)), gymnasium.make(made.spec)):
        env.reset(seed=3)
        assert [env.step(3)[1] for _ in range(STEPS)] == pytest.approx(means)


@pytest.mark.parametrize("value", [-0.1, 1.5, "all", True, float("nan"), None])
def test_a_bad_share_is_refused(value):
    with pytest.raises(sa.InputError, match="reward_sharing must be a number from 0 to 1"):
        sa.parallel_env(NAME, reward_sharing=value)


def test_a_lone_agent_has_nobody_to_share_with():
    with pytest.raises(sa.InputError, match="has one agent"):
        sa.gym_env("hotspot-small", reward_sharing=0.5)
