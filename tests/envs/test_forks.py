"""A forked child can solve, whatever its parent has solved."""

import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")

# On a machine with few cores HiGHS would start no workers of its own accord.
START_WORKERS = """
import multiprocessing, highspy
from scipy.optimize._highspy import _core

def start_workers():
    for highs in (highspy.Highs(), _core._Highs()):
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 4)
        highs.run()

def in_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    assert child.exitcode == 0
"""

TWO_NETWORKS = """
import gymnasium, spectrum_arena as sa

start_workers()
makers = [lambda seed=seed: sa.gym_env("mesh-auction", network_seed=seed) for seed in (0, 1)]
forked = gymnasium.vector.AsyncVectorEnv(makers, context="fork")
plain = gymnasium.vector.SyncVectorEnv(makers)
assert (forked.reset(seed=0)[0] == plain.reset(seed=0)[0]).all()
actions = plain.action_space.high / 2
assert (forked.step(actions)[1] == plain.step(actions)[1]).all()
forked.close()
"""

FIRST_IMPORT_IN_CHILD = """
def build():
    import spectrum_arena as sa
    sa.gym_env("mesh-auction").reset(seed=0)

start_workers()
in_child(build)
"""

SCIPYS_HIGHS = """
import numpy as np, scipy.optimize as opt
import spectrum_arena.baselines.smdp

def solve():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 100, (3, 20))
    limits = opt.LinearConstraint(weights, ub=weights.sum(axis=1) / 2)
    assert opt.milp(-rng.random(20), integrality=1, bounds=(0, 1), constraints=limits).success

start_workers()
solve()
in_child(solve)
solve()
"""


@pytest.mark.parametrize(
    "code",
    [TWO_NETWORKS, FIRST_IMPORT_IN_CHILD, SCIPYS_HIGHS],
    ids=["two networks", "first import in the child", "SciPy's HiGHS"],
)
def test_a_forked_child_does_not_wait_for_its_parents_workers(code):
    command = [sys.executable, "-c", START_WORKERS + code]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            errors = run.communicate(timeout=180)[1]
        except subprocess.TimeoutExpired:
            os.killpg(run.pid, signal.SIGKILL)
            pytest.fail("the child hung")
    assert run.returncode == 0, errors
