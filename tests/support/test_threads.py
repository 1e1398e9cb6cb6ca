import multiprocessing
import threading

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena._support.threads import THREADS_VARIABLE, in_parts


def rollout(name, copies):
    env = sa.vector_env(name, copies)
    env.reset(seed=0), env.action_space.seed(0)
    return [part for _ in range(4) for part in env.step(env.action_space.sample())[:2]]


@pytest.mark.parametrize(
    ("name", "copies"),
    [("hotspot-bursty", 13_001), ("market-paper", 25), ("dpass-contested", 101), ("sps-paper", 50)],
)
def test_threads_change_no_result(monkeypatch, name, copies):
    alone = rollout(name, copies)
    monkeypatch.setenv(THREADS_VARIABLE, "3")
    assert all(map(np.array_equal, alone, rollout(name, copies)))


def test_only_large_batches_are_split(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "2")
    for cost, expected in ((1, 1), (1000, 2)):
        workers = np.zeros(10, np.uint64)
        in_parts(lambda rows: rows.fill(threading.get_ident()), (), (workers,), 10, cost)
        assert workers.all() and len(set(workers)) == expected


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_child_of_a_threaded_parent_steps_too(monkeypatch, method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform has no {method}")
    monkeypatch.setenv(THREADS_VARIABLE, "2")
    arguments = ("market-paper", "hold", 12)
    expected = sa.evaluate(*arguments, max_cycles=2).returns
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert (
            pool.apply_async(sa.evaluate, arguments, {"max_cycles": 2}).get(200).returns == expected
        )
