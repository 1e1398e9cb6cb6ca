"""Timing that holds up on a noisy machine: rivals take turns, and each keeps its best turn."""

import itertools
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np
import pettingzoo

import spectrum_arena as sa
from spectrum_arena.baselines.portfolio import optimize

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


def parallel_steps(env: pettingzoo.ParallelEnv) -> Workload:
    env.reset(seed=0)
    agents = list(env.agents)
    actions = itertools.cycle(
        [{agent: env.action_space(agent).sample() for agent in agents} for _ in range(32)]
    )
    return lambda: env.step(next(actions)) if env.agents else env.reset(), len(agents)


def aec_steps(env: pettingzoo.AECEnv) -> Workload:
    env.reset(seed=0)
    actions = itertools.cycle([env.action_space(env.agents[0]).sample() for _ in range(31)])

    def turn() -> None:
        if any(env.last()[2:4]):
            env.reset()
        env.step(next(actions))

    return turn, 1


def sb3_steps(env: Any) -> Workload:
    env.reset()
    space = gymnasium.vector.utils.batch_space(env.action_space, env.num_envs)
    actions = itertools.cycle([space.sample() for _ in range(32)])
    return lambda: env.step(next(actions)), env.num_envs


def bytes_a_copy(name: str, copies: int, opponents: str = "self") -> float:
    """The peak of all allocations while making, resetting and stepping a batch."""
    tracemalloc.start()
    env = sa.vector_env(name, copies, opponents)
    env.reset()
    env.step(env.action_space.sample())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / copies


def short(rate: float) -> str:
    if rate >= 1e6:
        return f"{rate / 1e6:.1f}M"
    return f"{rate / 1e3:.0f}k" if rate >= 1e4 else f"{rate:,.0f}"


def single_steps(env: gymnasium.Env) -> Workload:
    """Env steps, with whatever the other seats' policies cost."""
    env.reset(seed=0)
    actions = itertools.cycle([env.action_space.sample() for _ in range(32)])

    def step() -> None:
        if any(env.step(next(actions))[2:4]):
            env.reset()

    return step, 1


def simple_spread() -> Workload:
    from mpe2.simple_spread.simple_spread import parallel_env

    return parallel_steps(parallel_env())


def mobile_env() -> Workload:
    return single_steps(gymnasium.make("mobile_env:mobile-large-central-v0"))


def portfolio_solvers(full: bool) -> tuple[Workload, Workload]:
    """Ours, and building and solving in CVXPY, on the same 48-channel problems."""
    import cvxpy

    rng, problems = np.random.default_rng(0), []
    for index in range(12):
        rates = rng.uniform(0.5, 5, 48)
        demand = rng.uniform(60, 400)
        mixing = rng.normal(size=(48, 64))
        covariance = mixing @ mixing.T / 64 if full else np.diag(rng.uniform(0.1, 2, 48))
        problems.append(
            {
                "rates": rates,
                "covariance": covariance,
                "demand": demand,
                "epsilon": 1.0,
                "last_prices": rng.uniform(1, 3, 48) / demand,
                "reservation_prices": rates / demand * rng.uniform(0.5, 1, 48),
                "holdings": rng.integers(2, size=48).astype(float),
                # Each of the three limits binds in a third of the problems.
                "funds": 0.05 if index % 3 == 0 else 30.0,
                "theta": ((0.02 if index % 3 == 1 else 0.085) * demand) ** 2,
            }
        )

    def with_cvxpy(p: dict) -> None:
        x = cvxpy.Variable(48)
        limits = [
            x >= 0,
            x <= 128,
            p["rates"] @ x <= p["demand"],
            p["reservation_prices"] @ (x - p["holdings"]) <= p["funds"],
            # CVXPY builds this form faster than the quadratic one.
            cvxpy.norm(np.linalg.cholesky(p["covariance"]).T @ x) <= np.sqrt(p["theta"]),
        ]
        gains = p["epsilon"] * p["rates"] / p["demand"] - p["last_prices"]
        cvxpy.Problem(cvxpy.Maximize(gains @ x), limits).solve(solver=cvxpy.CLARABEL)

    return (
        (lambda: [optimize(**problem) for problem in problems], len(problems)),
        (lambda: [with_cvxpy(problem) for problem in problems], len(problems)),
    )


def cartpole(copies: int) -> Workload:
    env = gymnasium.make_vec("CartPole-v1", copies, vectorization_mode="vector_entry_point")
    return vector_steps(env)
