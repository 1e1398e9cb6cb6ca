import numpy as np
import pytest

from spectrum_arena.envs.dpass import best_response


@pytest.mark.parametrize(
    ("problem", "income", "rates"),
    [
        (([4, 2, 1], 5e6, 0.2), 1.03537, [6.978, 6.511, 0]),
        (([4, 3, 2], 5e6, 0.1, [0.95, 0.99, 0], [True, True, False]), 1.19765, [8.731, 8.452, 0]),
        (([6, 1, 8], 3e6, 0.3, [0, 0.5, 1], [False, True, False]), 0.32058, [18, 0, 0]),
        (([2, 2, 2, 2], 5e6, 0.2), 0.55360, [10, 0, 0, 0]),
    ],
)
def test_worked_responses(problem, income, rates):
    response = best_response(*problem)
    assert response.income == pytest.approx(income, abs=1e-5)
    assert sorted(response.rates / 1e6) == pytest.approx(sorted(rates), abs=1e-3)


def acceptance(rates, prices, sensitivity=4):
    """Equations (2) and (3), as printed."""
    utility = 1 / (1 + (5e6 / rates) ** 10)
    return -np.expm1(-((utility ** (4 / sensitivity) / prices) ** sensitivity))


def fine_grid_income(efficiencies, bandwidth, cost, floors, kept, sensitivity, cells=400):
    """Try 80 acceptances at each of 400 bandwidths, and split by plain dynamic programming."""
    totals, shares = np.zeros(cells + 1), np.arange(1, cells + 1) / cells
    rest = np.arange(cells + 1)[:, None] - np.arange(cells + 1)
    for efficiency, floor, keep, power in zip(efficiencies, floors, kept, sensitivity, strict=True):
        if floor > 0.99:
            continue
        chances = np.linspace(max(floor, 1e-3), 0.99, 80)
        utility = 1 / (1 + (5e6 / (efficiency * bandwidth * shares[:, None])) ** 10)
        prices = (utility**4 / -np.log1p(-chances)) ** (1 / power)
        values = np.append(-floor * cost if keep else 0, (chances * (prices - cost)).max(axis=1))
        totals = np.where(rest >= 0, totals[rest] + values, -np.inf).max(axis=1)
    return totals.max()


def test_the_response_is_within_half_a_percent_of_a_fine_grid():
    rng, misses, cases = np.random.default_rng(0), 0, 1000
    for case in range(cases):
        users = rng.integers(1, 9)
        bandwidth = rng.uniform(1e6, 10e6)
        cost = rng.uniform(0, 0.6)
        efficiencies = np.log2(1 + 2 * (250 / rng.uniform(1, 750, users)) ** 2)
        floors = rng.choice([0, 0, 1, 1, 1, 2], users).astype(float)
        floors[floors == 1] = rng.uniform(0.05, 1.1, (floors == 1).sum()).clip(max=0.99)
        kept = (floors > 0) & (floors < 1) & (rng.random(users) < 0.4)
        sensitivity = rng.choice([2.0, 4.0, 6.0], users) if case % 5 == 0 else np.full(users, 4.0)
        problem = (efficiencies, bandwidth, cost, floors, kept)
        response = best_response(*problem, price_sensitivity=sensitivity.tolist())

        offered = response.rates > 0
        chances = acceptance(
            response.rates[offered], response.prices[offered], sensitivity[offered]
        )
        assert (chances >= floors[offered] - 1e-9).all() and (chances <= 0.99 + 1e-9).all()
        assert offered[kept].all()
        assert response.income == pytest.approx(chances @ (response.prices[offered] - cost))
        # Theorem 3.1: an operator with any offer uses all of its bandwidth.
        assert (response.rates / efficiencies).sum() == pytest.approx(bandwidth * offered.any())
        reference = fine_grid_income(*problem, sensitivity)
        misses += response.income < reference - 0.005 * abs(reference)
    assert misses <= 0.005 * cases


def test_no_bandwidth_means_no_offer():
    assert best_response([3, 4], 0, 0.1).income == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"price_sensitivity": 1}, "price_sensitivity: must be above 1"),
        ({"min_acceptance": [0, 2], "must_keep": True}, "user 1 must be kept"),
        ({"min_acceptance": [0, 0, 0]}, "min_acceptance must be 2 numbers"),
        ({"stepness": 3}, "did you mean 'steepness'"),
    ],
)
def test_a_bad_round_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        best_response([3, 4], 5e6, 0.1, **arguments)
