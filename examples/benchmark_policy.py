"""For `spectrum-arena benchmark --suite 2 --policy examples/benchmark_policy.py:make`.

It is the best of a few constant actions, which shows how little those are worth.
"""

import numpy as np

import spectrum_arena as sa


class Always:
    def __init__(self, action):
        self.action = action

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.array([self.action] * len(observation)), state


def make(scenario, seed):
    """Called for each scenario and seed. Train here, or load what you have trained."""
    env = sa.vector_env(scenario, num_envs=32)
    env.single_action_space.seed(seed)

    def earnings(action):
        env.reset(seed=10**9 + seed * env.num_envs)  # past the seeds of every test episode
        return sum(env.step([action] * env.num_envs)[1].sum() for _ in range(10))

    return Always(max((env.single_action_space.sample() for _ in range(10)), key=earnings))
