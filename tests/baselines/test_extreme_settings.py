"""With a flood of customers, a ruinous refund or no prices, answers are right or come warned."""

import warnings

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines import economy, providers, smdp
from spectrum_arena.baselines.economy import settling
from spectrum_arena.baselines.providers.mean_field import mean_field
from spectrum_arena.baselines.quoting import iteration

SMALL_ECONOMY = {"cap": 1, "supply": 1, "seasons": [1], "bid_prices": [0.5, 1, 2, 3]}
SMALL_SITES = [{"channels": 1, "mean_busy": 1, "mean_idle": 4, "lease_cost": 1}] * 2


def with_classes(name, settings, **overrides):
    inner = {f"classes.{kind}.{key}": settings[key] for kind in (0, 1) for key in settings}
    return sa.load(name, **overrides, **inner)


@pytest.fixture
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sa.InputWarning)
        yield


@pytest.mark.usefixtures("no_warnings")
@pytest.mark.parametrize("price", [0, 1e-12])
def test_without_prices_the_profit_is_minus_the_lease(price):
    free = {"price": price, "refund": 0}
    assert smdp.solve(with_classes("hotspot-small", free)).profit == pytest.approx(-1)
    duopoly = with_classes("providers-duopoly", free, providers=SMALL_SITES)
    assert providers.equilibrium(duopoly).profits == pytest.approx([-1, -1])
    assert providers.cartel(duopoly).profit == pytest.approx(-2)


@pytest.mark.usefixtures("no_warnings")
def test_without_prices_nobody_bids():
    free = with_classes("economy-duopoly", {"price": 0, "refund": 0}, **SMALL_ECONOMY)
    assert economy.equilibrium(free).profits == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.usefixtures("no_warnings")
def test_a_flood_of_customers_does_not_loosen_an_equilibrium(monkeypatch):
    monkeypatch.setattr(iteration, "_MAX_ROUNDS", 50)
    flooded = with_classes("providers-duopoly", {"arrival_rate.peak": 1e6}, providers=SMALL_SITES)
    found = providers.equilibrium(flooded)
    best = providers.best_response(flooded, found.policies, 0).profit
    assert best == pytest.approx(found.profits[0], rel=2e-3)


@pytest.mark.parametrize("solve", [providers.equilibrium, mean_field])
def test_providers_warn_of_a_gain_that_is_large_beside_their_profit(solve, monkeypatch):
    monkeypatch.setattr(iteration, "_MAX_ROUNDS", 25)
    monkeypatch.setattr(iteration, "_UNDAMPED_ROUNDS", 0)
    flooded = with_classes("providers-duopoly", {"arrival_rate.peak": 1e7}, providers=SMALL_SITES)
    for _ in range(2):  # the second answer is remembered
        with pytest.warns(sa.InputWarning, match="has not settled"):
            solve(flooded)


def test_the_economy_warns_of_a_gain_that_is_large_beside_the_profit(monkeypatch):
    monkeypatch.setattr(settling, "ROUNDS", {"logit": 20, "greedy": 1})
    flooded = with_classes("economy-duopoly", {"arrival_rate.peak": 1e5}, **SMALL_ECONOMY)
    with pytest.warns(sa.InputWarning, match="has not settled"):
        found = economy.equilibrium(flooded)
    assert found.gains[0] > 0.005 * found.profits[0]


def test_the_economy_goes_on_when_newtons_method_breaks_down(monkeypatch):
    monkeypatch.setattr(settling, "_logit_step", lambda *_: np.linalg.inv(np.zeros((2, 2))))
    found = economy.equilibrium(sa.load("economy-duopoly", loyalty=0.2, **SMALL_ECONOMY))
    assert found.gains.max() < 0.01


def test_a_ruinous_refund_hides_no_gain():
    def best_profit(**first_class):
        changes = {f"classes.0.{key}": value for key, value in first_class.items()}
        scenario = sa.load("providers-duopoly", providers=SMALL_SITES[:1], **changes)
        return providers.best_response(scenario, "list-price", 0).profit

    # Nobody of that class is worth admitting, so it might as well not come.
    assert best_profit(refund=1e11) == pytest.approx(best_profit(arrival_rate=0), abs=1e-3)
