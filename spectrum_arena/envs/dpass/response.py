"""The operator's round, equations (11) to (13), solved globally.

Splitting the bandwidth is a knapsack with S-shaped values, on which a local solver fails badly.
An exact search over equal cells chooses whom to serve, and Newton's method polishes the split.
"""

import math

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena._support.kernels import kernel, separate_kernel
from spectrum_arena.envs.dpass.cells import AT_FLOOR, OVERFLOW, Round, Workspace, count_cells
from spectrum_arena.envs.dpass.demand import (
    Demand,
    best_offer,
    dullness,
    price_scale,
    relative_price,
)

SLIVER = 1e-9  # the share of the bandwidth that keeps a user at almost no rate
_NEWTON_STEPS = 2000  # a handful is usual


@separate_kernel
def split_bandwidth(demand: Demand, task: Round, work: Workspace, shares: np.ndarray) -> None:
    """Write the best share of the bandwidth for each user."""
    count_cells(demand, task, work, shares)
    used = shares.sum()
    for user in range(len(shares)):
        shares[user] = shares[user] / max(used, 1)
    _polish(demand, task, work, shares)
    keep_promises(task.must_keep, shares)


@kernel
def keep_promises(must_keep: np.ndarray, shares: np.ndarray) -> None:
    """Give each held user at least a sliver, and use all of the bandwidth (Theorem 3.1)."""
    total = shares.sum()
    least, total = SLIVER * (total if total > 0 else 1.0), 0.0
    for user in range(len(shares)):
        shares[user] = max(shares[user], least) if must_keep[user] else shares[user]
        total += shares[user]
    for user in range(len(shares)):
        shares[user] = shares[user] / total if total > 0 else 0.0


@kernel
def _earnings(
    demand: Demand, task: Round, user: int, at_floor: float, share: float
) -> tuple[float, float]:
    """The income from a share, and its slope, which by the envelope theorem needs only ds/dR."""
    dull = dullness(demand, user, task.full_rates[user] * share)
    scale = price_scale(demand, user, dull)
    acceptance, price = best_offer(demand, user, scale, task.cost, task.floors[user], at_floor)
    elasticity = demand.scale_exponent[user] * demand.steepness[user] * dull / (1 + dull)
    return acceptance * (price - task.cost), acceptance * price * elasticity / share


@kernel
def _polish(demand: Demand, task: Round, work: Workspace, shares: np.ndarray) -> None:
    """Move bandwidth between the served users until their marginal incomes are equal."""
    slopes, give, steps = work.newton[0], work.newton[1], work.newton[2]
    cell, steps[:] = 1 / (work.values.shape[1] - 1), 0.0
    income = _income(demand, task, work, shares, 0.0)
    for _ in range(_NEWTON_STEPS):
        if not math.isfinite(income):
            raise UnsolvedError(OVERFLOW)
        pull, total_give = 0.0, 0.0
        for user, share in enumerate(shares):
            if share > 0:
                ahead = _earnings(demand, task, user, work.terms[AT_FLOOR, user], share * 1.0001)[1]
                bend = (slopes[user] - ahead) * 1e4 / share
                # Where income is convex, the floor turns the step into a short climb.
                give[user] = 1 / max(bend, 0.3 * slopes[user] / share, 1e-200)
                pull, total_give = pull + slopes[user] * give[user], total_give + give[user]
        longest, length = 0.0, 1.0
        for user, share in enumerate(shares):
            steps[user] = (slopes[user] - pull / total_give) * give[user] if share > 0 else 0.0
            longest = max(longest, abs(steps[user]))
            length = min(length, -0.5 * share / steps[user]) if steps[user] < 0 else length
        length, before = min(length, 2 * cell / (longest + 1e-300)), income
        while length * longest > 1e-7:
            income = _income(demand, task, work, shares, length)
            if not income <= before:
                break
            length /= 4
        if length * longest <= 1e-7:
            return
        for user in range(len(shares)):
            shares[user] += length * steps[user]
    raise UnsolvedError("an operator's split of its bandwidth did not settle; lower steepness")


@separate_kernel
def _income(
    demand: Demand, task: Round, work: Workspace, shares: np.ndarray, length: float
) -> float:
    """After a step of this length. The slopes there are left in the workspace."""
    income, slopes, steps = 0.0, work.newton[0], work.newton[2]
    for user, share in enumerate(shares):
        if share > 0:
            at_floor, moved = work.terms[AT_FLOOR, user], share + length * steps[user]
            earned, slopes[user] = _earnings(demand, task, user, at_floor, moved)
            income += earned
    return income


@separate_kernel
def quote(
    demand: Demand, task: Round, user: int, share: float, level: float
) -> tuple[float, float]:
    """The acceptance and price of an offer: level −1 is the floor, 0 the best, and 1 is A_max."""
    floor, top, rate = task.floors[user], demand.max_acceptance, task.full_rates[user] * share
    if rate <= 0:
        return 0.0, 0.0
    scale = price_scale(demand, user, dullness(demand, user, rate))
    at_floor = relative_price(demand, user, min(floor, top)) if floor > 0 else 0.0
    acceptance, price = best_offer(demand, user, scale, task.cost, floor, at_floor)
    if level != 0:
        end = top if level > 0 else floor
        acceptance = min(max(end + (1 - abs(level)) * (acceptance - end), floor), top)
        price = scale * relative_price(demand, user, acceptance)
    if acceptance <= 0:
        return 0.0, 0.0
    if not math.isfinite(acceptance * price):
        raise UnsolvedError(OVERFLOW)
    return acceptance, price
