import numpy as np
import pytest

import spectrum_arena as sa


def test_an_episode_is_the_one_that_the_env_plays_with_that_seed():
    scenario = sa.load("hotspot-small", max_cycles=50)
    policy, env = sa.baseline(scenario, "naive"), sa.gym_env(scenario)
    returns = []
    for seed in (3, 4):
        observation, _ = env.reset(seed=seed)
        returns.append(0.0)
        for _ in range(50):
            observation, reward, *_ = env.step(policy.predict(observation)[0])
            returns[-1] += reward
    assert sa.evaluate(scenario, policy, episodes=2, seed=3).returns == pytest.approx(returns)


def test_the_score_runs_from_naive_to_expert():
    results = sa.compare("hotspot-small", {name: name for name in ("naive", "expert", "random")})
    naive, expert, chance = results.values()
    assert (naive.score, expert.score, naive.exact_score, expert.exact_score) == (0, 1, 0, 1)
    assert chance.score == pytest.approx((chance.mean - naive.mean) / (expert.mean - naive.mean))
    assert chance.score_low < chance.exact_score < chance.score_high
    assert np.mean(chance.returns) == pytest.approx(chance.mean)


def test_the_score_is_undefined_where_the_baselines_tie():
    only_class = [{"bandwidth": 1, "arrival_rate": 1, "service_rate": 1, "price": 1}]
    result = sa.evaluate("hotspot-small", "random", episodes=20, classes=only_class)
    assert result.score is None and result.exact_score is None


def test_a_broken_limit_is_marked():
    assert sa.evaluate("hotspot-qos", "naive", episodes=5).broken_limits == ("blocking_1",)
    assert sa.evaluate("hotspot-qos", "expert", episodes=5).broken_limits == ()


def test_a_hotspot_too_large_to_solve_is_evaluated_without_a_score():
    with pytest.warns(UserWarning, match="no score"):
        result = sa.evaluate("hotspot-paper", "naive", episodes=3, channels=40, max_cycles=20)
    assert result.score is None and result.mean < 0


def test_a_policy_for_other_spaces_is_refused():
    with pytest.raises(ValueError, match="made for observations"):
        sa.evaluate("hotspot-paper", sa.baseline("hotspot-small", "expert"))
