from itertools import product

import numpy as np
import pytest

from spectrum_arena.envs.dpass import cells
from spectrum_arena.envs.dpass.demand import demand_for
from spectrum_arena.envs.dpass.scenario import Users


def drawn_round(rng, users):
    efficiencies = np.log2(1 + 2 * (250 / rng.uniform(1, 750, users)) ** 2)
    floors = rng.choice([0, 0, 0.99, 2, *rng.uniform(0.05, 0.99, 2)], users)
    kept = (floors > 0) & (floors < 1) & (rng.random(users) < 0.3)
    return cells.Round(efficiencies * 10 ** rng.uniform(6, 8), floors, kept, rng.uniform(0, 0.6))


def whole_table(demand, task):
    work = cells.new_workspace(demand)
    bidders = cells._find_bidders(demand, task, work)
    values = np.zeros_like(work.values)
    for user in work.spans[0, :bidders]:
        cells._tabulate(demand, task, work, user, 1, values.shape[1])
        values[user] = work.values[user]
    return values


def earned(demand, task, values):
    counts = np.zeros(len(values))
    cells.count_cells(demand, task, cells.new_workspace(demand), counts)
    assert counts.sum() < values.shape[1]
    return values[np.arange(len(values)), counts.astype(int)].sum()


def test_three_users_get_the_best_of_all_splits():
    rng, demand = np.random.default_rng(0), demand_for(Users(users=3))
    splits = np.array([each for each in product(range(97), repeat=3) if sum(each) <= 96])
    for _ in range(40):
        task = drawn_round(rng, 3)
        values = whole_table(demand, task)
        best = values[range(3), splits].sum(axis=1).max()
        assert earned(demand, task, values) == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(("users", "rounds"), [(12, 150), (25, 40), (80, 3)])
def test_a_price_loses_nothing_against_the_whole_table(users, rounds):
    rng = np.random.default_rng(users)
    for index in range(rounds):
        unlike = {"steepness": rng.uniform(1, 12, users).tolist(), "utility_sensitivity": 3}
        demand = demand_for(Users(users=users, **(unlike if index % 3 == 2 else {})))
        task = drawn_round(rng, users)
        values = whole_table(demand, task)
        rest = np.arange(values.shape[1])[:, None] - np.arange(values.shape[1])
        totals = np.zeros(values.shape[1])
        for own in values:
            totals = np.where(rest >= 0, totals[rest] + own, 0).max(axis=1)
        assert earned(demand, task, values) == pytest.approx(totals[-1], rel=1e-12)
