"""The operator's round, equations (11) to (13), solved globally.

Splitting the bandwidth is a knapsack with S-shaped values, on which a local solver fails badly.
Dynamic programming over equal cells chooses whom to serve, and Newton's method polishes the split.
"""

import math
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.convergence import UnsolvedError
from spectrum_arena._support.kernels import kernel, numeric_kernel
from spectrum_arena.envs.dpass.demand import (
    ACCEPTANCE,
    INCOME,
    Demand,
    best_offer,
    dullness,
    look_up,
    price_scale,
    relative_price,
)

SLIVER = 1e-9  # the share of the bandwidth that keeps a user at almost no rate
_NEWTON_STEPS = 2000  # a handful is usual
OVERFLOW = "an operator's offer overflows; use rates, costs and user parameters of a usual size"


class Round(NamedTuple):
    """What one operator faces, by user. A floor above A_max marks a user that it can't have."""

    full_rates: np.ndarray  # with all of the bandwidth
    floors: np.ndarray
    must_keep: np.ndarray
    cost: float


class Workspace(NamedTuple):
    values: np.ndarray  # (users, cells + 1)
    totals: np.ndarray  # (users + 1, cells + 1)
    newton: np.ndarray  # (3, users)


def new_workspace(demand: Demand) -> Workspace:
    users, points = demand.cell_decay.shape
    return Workspace(np.zeros((users, points)), np.zeros((users + 1, points)), np.zeros((3, users)))


@numeric_kernel
def split_bandwidth(demand: Demand, task: Round, work: Workspace, shares: np.ndarray) -> None:
    """Write the best share of the bandwidth for each user."""
    cells = work.values.shape[1] - 1
    work.totals[0] = 0.0
    for user in range(len(shares)):
        first = _tabulate(demand, task, user, work.values[user])
        _fold(work.totals[user], work.values[user], first, work.totals[user + 1])
    left = cells
    for user in range(len(shares) - 1, -1, -1):
        values, before, taken = work.values[user], work.totals[user], 0
        for count in range(1, left + 1):
            if before[left - count] + values[count] > before[left - taken] + values[taken]:
                taken = count
        shares[user], left = taken, left - taken
    for user in range(len(shares)):
        shares[user] = shares[user] / max(cells - left, 1)
    _polish(demand, task, work.newton, shares, 1 / cells)
    keep_promises(task.must_keep, shares)


@kernel
def keep_promises(must_keep: np.ndarray, shares: np.ndarray) -> None:
    """Give each held user at least a sliver, and use all of the bandwidth (Theorem 3.1)."""
    total = 0.0
    for user in range(len(shares)):
        total += shares[user]
    least, total = SLIVER * (total if total > 0 else 1.0), 0.0
    for user in range(len(shares)):
        shares[user] = max(shares[user], least) if must_keep[user] else shares[user]
        total += shares[user]
    for user in range(len(shares)):
        shares[user] = shares[user] / total if total > 0 else 0.0


@numeric_kernel
def _tabulate(demand: Demand, task: Round, user: int, values: np.ndarray) -> int:
    """What each number of cells earns over none. Returns the fewest that are worth having."""
    floor, cost, top = task.floors[user], task.cost, demand.max_acceptance
    values[:] = 0.0
    if floor > top or task.full_rates[user] <= 0:
        return len(values)
    dull = dullness(demand, user, task.full_rates[user])
    at_floor = relative_price(demand, user, floor) if floor > 0 else 0.0
    at_top = relative_price(demand, user, top)
    idle = -floor * cost if task.must_keep[user] else 0.0
    for cell in range(len(values) - 1, 0, -1):
        scale = price_scale(demand, user, dull * demand.cell_decay[user, cell])
        acceptance = look_up(demand, user, scale, cost, ACCEPTANCE)
        if acceptance < floor:
            income = floor * (scale * at_floor - cost)
        elif acceptance > top:
            income = top * (scale * at_top - cost)
        else:
            income = (scale + cost) * look_up(demand, user, scale, cost, INCOME)
        if income - idle <= 1e-6 * values[-1]:
            return cell + 1
        values[cell] = income - idle
    return 1


@numeric_kernel
def _fold(before: np.ndarray, values: np.ndarray, first: int, after: np.ndarray) -> None:
    for cell in range(len(before)):
        after[cell] = before[cell]
    for count in range(first, len(values)):
        value, reached = values[count], after[count:]
        for cell in range(len(reached)):
            total = before[cell] + value
            reached[cell] = total if total > reached[cell] else reached[cell]


@numeric_kernel
def _earnings(demand: Demand, task: Round, user: int, share: float) -> tuple[float, float]:
    """The income from a share, and its slope, which by the envelope theorem needs only ds/dR."""
    dull = dullness(demand, user, task.full_rates[user] * share)
    scale = price_scale(demand, user, dull)
    acceptance, price = best_offer(demand, user, scale, task.cost, task.floors[user])
    elasticity = demand.scale_exponent[user] * demand.steepness[user] * dull / (1 + dull)
    return acceptance * (price - task.cost), acceptance * price * elasticity / share


@numeric_kernel
def _polish(demand: Demand, task: Round, rows: np.ndarray, shares: np.ndarray, cell: float) -> None:
    """Move bandwidth between the served users until their marginal incomes are equal."""
    slopes, give, steps = rows[0], rows[1], rows[2]
    for _ in range(_NEWTON_STEPS):
        income, pull, total_give = 0.0, 0.0, 0.0
        for user, share in enumerate(shares):
            slopes[user], give[user] = 0.0, 0.0
            if share > 0:
                earned, slopes[user] = _earnings(demand, task, user, share)
                bend = (
                    (slopes[user] - _earnings(demand, task, user, share * 1.0001)[1]) * 1e4 / share
                )
                # Where income is convex, the floor turns the step into a short climb.
                give[user] = 1 / max(bend, 0.3 * slopes[user] / share, 1e-200)
                income += earned
                pull, total_give = pull + slopes[user] * give[user], total_give + give[user]
        if not math.isfinite(income):
            raise UnsolvedError(OVERFLOW)
        longest, length = 0.0, 1.0
        for user, share in enumerate(shares):
            steps[user] = (slopes[user] - pull / total_give) * give[user] if share > 0 else 0.0
            longest = max(longest, abs(steps[user]))
            length = min(length, -0.5 * share / steps[user]) if steps[user] < 0 else length
        length = min(length, 2 * cell / (longest + 1e-300))
        while length * longest > 1e-7 and _income(demand, task, shares, steps, length) <= income:
            length /= 4
        if length * longest <= 1e-7:
            return
        for user in range(len(shares)):
            shares[user] += length * steps[user]
    raise UnsolvedError("an operator's split of its bandwidth did not settle; lower steepness")


@kernel
def _income(
    demand: Demand, task: Round, shares: np.ndarray, steps: np.ndarray, length: float
) -> float:
    income = 0.0
    for user, share in enumerate(shares):
        if share > 0:
            income += _earnings(demand, task, user, share + length * steps[user])[0]
    return income


@numeric_kernel
def quote(
    demand: Demand, task: Round, user: int, share: float, level: float
) -> tuple[float, float]:
    """The acceptance and price of an offer: level −1 is the floor, 0 the best, and 1 is A_max."""
    floor, top, rate = task.floors[user], demand.max_acceptance, task.full_rates[user] * share
    if rate <= 0:
        return 0.0, 0.0
    scale = price_scale(demand, user, dullness(demand, user, rate))
    acceptance, price = best_offer(demand, user, scale, task.cost, floor)
    if level != 0:
        end = top if level > 0 else floor
        acceptance = min(max(end + (1 - abs(level)) * (acceptance - end), floor), top)
        price = scale * relative_price(demand, user, acceptance)
    if acceptance <= 0:
        return 0.0, 0.0
    if not math.isfinite(acceptance * price):
        raise UnsolvedError(OVERFLOW)
    return acceptance, price
