"""Run by `make test-integrations`: sb3-contrib's RecurrentPPO, and the RL Zoo."""

import runpy
from pathlib import Path

import pytest
from sb3_contrib import RecurrentPPO

import spectrum_arena as sa

EXAMPLES = Path(__file__).parents[2] / "examples"


def by_hand(model, env, seed, remember=True):
    (observation, _), state, total, ended = env.reset(seed=seed), None, 0.0, False
    while not ended:
        action, state = model.predict(observation, state if remember else None, deterministic=True)
        observation, reward, terminated, truncated, _ = env.step(action)
        total, ended = total + reward, terminated or truncated
    return total


def test_recurrent_ppo_learns():
    result = runpy.run_path(str(EXAMPLES / "recurrent_ppo.py"))["result"]
    low, high = result.intervals["skill"]
    assert result.method == "regrets" and low > -0.8 and high - low <= 0.1


@pytest.fixture(scope="module")
def recurrent():
    env = sa.sb3_env("market-small", 2, max_cycles=12)
    small = {"policy_kwargs": {"lstm_hidden_size": 8}, "n_steps": 16, "batch_size": 32}
    return RecurrentPPO("MlpLstmPolicy", env, learning_rate=0.01, seed=0, **small).learn(64)


def test_memory_is_carried_as_by_hand(recurrent):
    env = sa.gym_env("market-small", max_cycles=12)
    ours = sa.evaluate("market-small", recurrent, episodes=4, max_cycles=12).returns
    assert ours == pytest.approx([by_hand(recurrent, env, seed) for seed in range(4)], rel=1e-4)
    forgetful = [by_hand(recurrent, env, seed, remember=False) for seed in range(4)]
    assert ours != pytest.approx(forgetful, rel=1e-3)


def test_an_opponents_memory_is_cleared_between_episodes(recurrent):
    env = sa.gym_env("market-small", recurrent, max_cycles=12)
    ours = sa.evaluate("market-small", recurrent, 4, opponents=recurrent, max_cycles=12).returns
    assert ours == pytest.approx([by_hand(recurrent, env, seed) for seed in range(4)], rel=1e-4)


def test_the_zoo_trains_on_our_id():
    assert runpy.run_path(str(EXAMPLES / "rl_zoo.py"))["result"].score_low > 0.2
