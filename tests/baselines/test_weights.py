"""The solvers of the hotspot and of the providers follow an objective's weights exactly."""

import warnings

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import spectrum_arena as sa
from spectrum_arena.baselines import hotspot, providers
from spectrum_arena.baselines.hotspot import aged_iteration
from spectrum_arena.baselines.hotspot.aged import AgedPolicy
from spectrum_arena.baselines.hotspot.aged_states import AgedStates
from spectrum_arena.baselines.providers.mean_field import mean_field
from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.catalogue.policies import profile
from spectrum_arena.envs.lineup import play

pytestmark = pytest.mark.filterwarnings("ignore:.*only among minimal evictions")

PENALTY = {"blocked_0": -2}
FEW_LEVELS = {"price_levels": [1, 1.5, 2]}


def with_random_weights(name, seed, reward, **settings):
    keys = interface_of(sa.load(name, **settings)).info_keys
    weights = np.random.default_rng(seed).uniform(-2, 2, len(keys)).tolist()
    objective = dict(zip(keys, weights, strict=True)) | {"reward": reward}
    return sa.load(name, objective=objective, **settings)


def assert_simulated(scenario, policies, seats=slice(1), **expected):
    played = play(model_of(scenario).simulator, scenario, policies, 200, 0, seats)
    for name, exact in expected.items():
        mean, low, high = played.metrics[name]
        assert high - low < max(0.4, 0.03 * abs(exact))  # or the comparison could hardly fail
        assert mean == pytest.approx(exact, abs=high - low), name


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [
        (None, 4.35926751),
        (PENALTY, 1.31392179),
        ({"arrived_0": -3, "blocked_0": 3, "arrived_1": -3, "blocked_1": 3}, 0.62742118),
        ({"reward": 0, "completed_0": 1, "completed_1": 1}, 1.75720152),
    ],
)
def test_the_hotspots_worked_optima(objective, optimum):
    scenario = sa.load("hotspot-small", objective=objective)
    solved = sa.solve(scenario)
    assert solved.objective == pytest.approx(optimum, abs=1e-6)
    assert ("objective" in solved["baselines"][0]) == (objective is not None)
    plain = hotspot.evaluate_exactly(scenario.without_objective(), hotspot.solve(scenario).policy)
    assert solved.profit == pytest.approx(plain.profit)


@pytest.mark.parametrize("name", ["hotspot-small", "providers-duopoly"])
@pytest.mark.parametrize(("seed", "reward"), [(0, 0.7), (1, 0), (2, -0.5)])
def test_exact_figures_and_regrets_agree_with_simulation(name, seed, reward):
    scenario = with_random_weights(name, seed, reward)
    solver = Answers(scenario).solver
    policies = profile(scenario, "random")
    if name == "hotspot-small":
        earned = hotspot.evaluate_exactly(scenario, policies[0]).objective
        best = hotspot.solve(scenario)
    else:
        earned = solver.answers().long_run(policies).objectives[0]
        best = providers.best_response(scenario, policies, 0)
    assert_simulated(scenario, policies, objective=earned)
    responding = [best.policy, *policies[1:]]
    assert_simulated(scenario, responding, objective=best.objective, profit=best.profit)
    (response,) = solver.best_responses(policies, [0])
    assert response.gain == pytest.approx(best.objective - earned) and response.gain > 0

    regrets = solver.regrets(policies, 0)
    assert regrets.optimum == pytest.approx(best.objective)
    env = model_of(scenario).simulator
    played = play(
        env,
        scenario,
        policies,
        100,
        0,
        slice(1),
        watch=lambda seen, actions: regrets.of(seen[:, 0], actions[:, 0]),
    )
    elapsed = played.ratios["objective"][1]
    assert played.watched.sum() / elapsed.sum() == pytest.approx(response.gain, rel=0.04)


def test_a_limit_and_an_objective_hold_together():
    # By duality, the limited optimum is the least over all prices on the limited count.
    free = sa.load("hotspot-small", objective=PENALTY)
    limit = hotspot.solve(free).blocking[1] - 0.05
    limited = hotspot.solve(sa.load(free, **{"classes.1.max_blocking": limit}))
    assert limited.blocking[1] == pytest.approx(limit, abs=1e-7)

    def bound(price):
        priced = PENALTY | {"blocked_1": -price, "arrived_1": price * limit}
        return hotspot.solve(sa.load("hotspot-small", objective=priced)).objective

    least = minimize_scalar(bound, bounds=(0, 20), options={"xatol": 1e-6})
    assert limited.objective == pytest.approx(least.fun, abs=1e-5)


def test_the_best_number_of_channels_follows_the_objective():
    scenario = sa.load("hotspot-small", lease_cost={"scale": 100}, objective={"blocked_0": -1e4})
    assert hotspot.best_channels(scenario.without_objective(), 3)[0] == 1
    assert hotspot.best_channels(scenario, 3)[0] == 3
    found = sa.solve(scenario, max_channels=3)
    assert found["best_channels"] == 3 and -300 < found["leases"][-1]["profit"] < -280


def test_an_objective_that_pays_for_needless_evictions_is_named():
    with pytest.warns(sa.InputWarning, match="only among minimal evictions"):
        hotspot.solve(sa.load("hotspot-small", objective={"dropped_0": 50, "dropped_1": 50}))
    with warnings.catch_warnings(action="error"):
        hotspot.solve(sa.load("hotspot-small", objective=PENALTY))


@pytest.mark.parametrize(("seed", "reward"), [(0, 0.7), (1, 0), (2, -0.5)])
def test_ages_that_tell_nothing_give_the_plain_optimum(seed, reward):
    scenario = with_random_weights("hotspot-small", seed, reward)
    states = AgedStates(scenario, 4)
    best, values = aged_iteration.best_values(states)
    optimum = hotspot.solve(scenario)
    assert best == pytest.approx(optimum.objective, abs=1e-5)
    assert aged_iteration.greedy_profit(states, values) == pytest.approx(optimum.profit, abs=1e-5)


def test_the_aged_policy_earns_what_its_bins_predict():
    objective = {"blocked_0": -2, "blocked_1": 4, "dropped_0": -3, "completed_1": 1}
    scenario = sa.load(
        "hotspot-small", objective=objective, periods="lognormal", lognormal_sigma=0.7
    )
    states = AgedStates(scenario, 12)
    best, values = aged_iteration.best_values(states)
    policy = AgedPolicy(interface_of(scenario), states, values)
    profit = aged_iteration.greedy_profit(states, values)
    assert_simulated(scenario, [policy], objective=best, profit=profit)


def test_the_equilibrium_and_the_cartel_follow_the_objective():
    scenario = with_random_weights("providers-duopoly", 3, 0.7, **FEW_LEVELS)
    answers = Answers(scenario)
    found = providers.equilibrium(scenario)
    assert answers.largest_exact_gain(found.policies, [0, 1]) < 1e-4
    stale = providers.equilibrium(scenario.without_objective())
    assert answers.largest_exact_gain(stale.policies, [0]) > 0.01
    assert answers.exact_metrics(found.policies)["collusion_index"] == pytest.approx(0, abs=1e-6)

    cartel = providers.cartel(scenario)
    halves = {"objective": cartel.objective / 2, "profit": cartel.profit / 2}
    assert_simulated(scenario, cartel.policies, slice(None), **halves)
    exact = answers.exact_metrics(cartel.policies, slice(None))
    assert exact["objective"] == pytest.approx(halves["objective"])
    assert exact["collusion_index"] == pytest.approx(1)


@pytest.mark.parametrize(("seed", "reward"), [(4, 0.7), (5, 0)])
def test_a_provider_alone_earns_the_same_by_every_solver(seed, reward):
    alone = sa.load("providers-duopoly").model_dump()["providers"][:1]
    scenario = with_random_weights("providers-duopoly", seed, reward, providers=alone)
    best = providers.best_response(scenario, "random", 0).objective
    assert providers.cartel(scenario).objective == pytest.approx(best)
    mean_field(scenario.without_objective())  # its stored tables must not be read for the other
    earned = Answers(scenario).solver.answers().long_run([mean_field(scenario)]).objectives[0]
    assert earned == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    ("objective", "said"),
    [(None, False), ({"won": 1}, False), ({"dropped_0": 5}, True), ({"reward": -1}, True)],
)
def test_the_providers_say_when_evicting_more_may_pay(objective, said):
    caveat = Answers(sa.load("providers-duopoly", objective=objective)).caveat()
    assert ("minimal evictions" in (caveat or "")) == said
