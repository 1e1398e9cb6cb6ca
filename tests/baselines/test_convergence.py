"""No solver gives a NaN, or an answer that it did not finish, as its result."""

import highspy
import numpy as np
import pytest
from scipy.sparse import linalg

import spectrum_arena as sa
from spectrum_arena.baselines import smdp
from spectrum_arena.baselines.hotspot import constrained, iteration
from spectrum_arena.baselines.portfolio import optimize
from spectrum_arena.envs.dpass import best_response, run_auction
from spectrum_arena.envs.mesh.admission.scheduler import Scheduler
from spectrum_arena.envs.mesh.scheduling.integer_programs import NO_DEADLINE, IntegerProgram


@pytest.mark.parametrize("method", ["exact", "subgradient"])
@pytest.mark.parametrize("covariance", [[1, 1], [[1, 0.5], [0.5, 1]]])
def test_a_portfolio_that_overflows_is_refused(covariance, method):
    prices = dict.fromkeys(["last_prices", "reservation_prices", "holdings"], (0, 0))
    limits = {"demand": 1, "funds": 1, "theta": 1, "covariance": covariance}
    with pytest.raises(sa.InputError, match="the portfolio"):
        optimize(rates=[1e200, 1], epsilon=1e200, method=method, **prices, **limits)


def test_bidding_of_more_than_ten_thousand_rounds_runs_to_its_end():
    slow = {"increment": 1e-3, "increments": "diminishing", "max_acceptance": 1 - 1e-9}
    operators = [{"stations": [500], "bandwidth": 1e7}] * 2
    scenario = sa.load("dpass-contested", users=1, operators=operators, **slow)
    result = run_auction(scenario, [400], [1e7, 1e7])
    assert result.rounds > 10_000
    # Like rivals without costs outbid each other until the increment, 1e-3·(1 − A), is a tie, 1e-9.
    assert 1 - result.acceptances[0] == pytest.approx(1e-6, rel=0.01)


def test_an_offer_that_overflows_is_refused():
    with pytest.raises(sa.InputError, match="overflows"):
        best_response([5, 5], 1e7, 1e308, min_acceptance=0.95, must_keep=True)


@pytest.mark.parametrize("error", [np.nan, 0.01])
def test_a_wrong_factorisation_is_noticed(monkeypatch, error):
    spsolve = linalg.spsolve
    monkeypatch.setattr(linalg, "spsolve", lambda *system: spsolve(*system) + error)
    scenario = sa.load("hotspot-small")
    with pytest.raises(sa.InputError, match="could not balance"):
        smdp.evaluate_exactly(scenario, sa.baseline(scenario, "naive"))


def test_policy_iteration_that_cycles_ends_in_an_error(monkeypatch):
    rng, calls = np.random.default_rng(0), iter(range(5000))

    def noise(chain, *_):
        next(calls)
        return rng.normal(size=len(chain.customers))

    monkeypatch.setattr(iteration, "relative_values", noise)
    with pytest.raises(sa.InputError, match="did not settle"):
        smdp.solve(sa.load("hotspot-small"))


def test_a_policy_that_breaks_its_limits_is_not_called_optimal(monkeypatch):
    first, second = sa.load("hotspot-small").model_dump()["classes"]
    limit = smdp.solve(sa.load("hotspot-small")).blocking[0] - 0.01
    monkeypatch.setattr(constrained.Program, "optimum", lambda *_: np.ones(1))
    with pytest.raises(sa.InputError, match=r"breaks classes\.0\.max_blocking"):
        smdp.solve(sa.load("hotspot-small", classes=[first | {"max_blocking": limit}, second]))


def test_a_failure_of_highs_is_not_taken_for_a_time_out(monkeypatch):
    program = IntegerProgram()
    chosen = program.variables(2, 1, whole=True)
    program.require([chosen[0] + chosen[1] <= 1])
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError
    )
    with pytest.raises(sa.InputError, match="Solve error"):
        program.maximise(np.ones(2), chosen, chosen, NO_DEADLINE)


def test_sessions_that_cannot_be_routed_are_not_given_an_empty_schedule():
    scenario = sa.load("mesh-admission")
    network, sessions = scenario.network, scenario.demands
    scheduler = Scheduler(network, sessions, np.ones(1 << 16), samples=1)
    with pytest.raises(sa.InputError, match="do not fit"):
        scheduler.schedule(scheduler.sets, np.ones(len(sessions), bool))
