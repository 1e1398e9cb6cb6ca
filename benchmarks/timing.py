"""Timing that holds up on a noisy machine: rivals take turns, and each keeps its best turn."""

import itertools
import time
from collections.abc import Callable

import gymnasium

# A function to time, and the units of work that one call does.
Workload = tuple[Callable[[], object], float]


def rates(*workloads: Workload, turns: int = 5, seconds: float = 0.25) -> list[float]:
    """Units of work a second, for each workload."""
    best = [0.0] * len(workloads)
    for work, _ in workloads:
        work()
    for _ in range(turns):
        for index, (work, units) in enumerate(workloads):
            calls, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < seconds:
                work()
                calls += 1
            best[index] = max(best[index], calls * units / elapsed)
    return best


def vector_steps(env: gymnasium.vector.VectorEnv) -> Workload:
    """Agent-steps under random actions, which are drawn beforehand."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = itertools.cycle([env.action_space.sample() for _ in range(32)])
    return lambda: env.step(next(actions)), env.num_envs


def cartpole(copies: int) -> Workload:
    env = gymnasium.make_vec("CartPole-v1", copies, vectorization_mode="vector_entry_point")
    return vector_steps(env)
