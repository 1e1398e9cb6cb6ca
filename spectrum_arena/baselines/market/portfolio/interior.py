"""The exact solver for any covariance: a primal-dual interior-point method with Mehrotra's steps.

Each holding is scaled by the most that the linear limits allow, and each limit to 1. The covariance
is never inverted, so it may be singular.

The multipliers of every step prove a bound, and an answer is given only if it meets the lowest.
"""

import math

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena._support.kernels import allocating_kernel, kernel, numeric_kernel
from spectrum_arena.baselines.market.portfolio.program import Program, dot, shrink_to_fit

_GAP = 1e-7  # relative, on the objective
# Under a tiny risk limit, rounding error blurs the bound by this share of the best channel's gain.
_BLUR = 1e-9
_PATIENCE = 150  # steps, before a blurred bound will do
_MAX_STEPS = 3000  # about 20 are usual, but hundreds where a riskless mix of channels is best
# The least share of the gap that a step aims to leave: bold at first, and then with care.
_CAUTIONS = (0.01, 0.3, 0.6)
_DEMAND, _BUDGET, _RISK, _LIMITS = range(4)


@allocating_kernel
def solve(program: Program, portfolio: np.ndarray) -> float:
    """Write the optimum into `portfolio`. Returns ν, the demand limit's multiplier."""
    size = len(portfolio)
    units = np.empty(size)
    gains = np.empty(size)
    normals = np.zeros((_LIMITS, size))
    curvature, factor = np.empty((size, size)), np.empty((size, size))
    unit_gain, theta = _scale(program, units, gains, normals, curvature)
    portfolio[:] = 0.0
    if unit_gain <= 0:
        return 0.0
    # The slacks are the three limits', then the holdings themselves, then their room below 1.
    slacks = np.empty(_LIMITS + 2 * size)
    duals = np.empty(_LIMITS + 2 * size)
    work = np.empty((4, _LIMITS + 2 * size))
    best, prices = portfolio, np.empty(_LIMITS)
    for caution in _CAUTIONS:
        if _iterate(gains, normals, curvature, factor, slacks, duals, work, caution, best, prices):
            break
    else:
        raise UnsolvedError(
            "the portfolio solver could not prove an optimum; if the covariance is singular and "
            "was rounded, add a little to its diagonal, or raise theta"
        )
    for channel in range(size):
        portfolio[channel] = units[channel] * min(best[channel], 1.0)
    # If risk alone binds, its multiplier is half the gain, and the optimum scales down to the true
    # θ. A riskless mix of channels, which only rounding error would scale down, keeps the floor.
    bound_by_risk = 4 * prices[_RISK] * unit_gain > dot(program.gains, portfolio)
    shrink_to_fit(program, program.theta if bound_by_risk else theta, portfolio)
    return prices[_DEMAND] * unit_gain / program.demand if program.demand > 0 else 0.0


@numeric_kernel
def _scale(
    program: Program,
    units: np.ndarray,
    gains: np.ndarray,
    normals: np.ndarray,
    curvature: np.ndarray,
) -> tuple[float, float]:
    """Fill in the scaled problem. Returns what a scaled gain of 1 is worth, and the risk limit."""
    unit_gain, largest_risk = 0.0, 0.0
    for channel, unit in enumerate(program.caps):
        rate, price = program.rates[channel], program.prices[channel]
        unit = min(unit, program.demand / rate) if rate > 0 else unit
        units[channel] = unit = min(unit, program.budget / price) if price > 0 else unit
        normals[_DEMAND, channel] = rate * unit / program.demand if rate * unit > 0 else 0.0
        normals[_BUDGET, channel] = price * unit / program.budget if price * unit > 0 else 0.0
        unit_gain = max(unit_gain, program.gains[channel] * unit)
        largest_risk = max(largest_risk, program.variances[channel] * unit * unit)
    # A limit of 0 has no interior, and rounding error alone would break it.
    theta = max(program.theta, 1e-11 * largest_risk, 1e-300)
    for row in range(len(units)):
        gains[row] = program.gains[row] * units[row] / unit_gain if units[row] > 0 else -1.0
        for column in range(len(units)):
            curvature[row, column] = (
                2 * units[row] / theta * units[column] * program.covariance[row, column]
            )
    return unit_gain, theta


@numeric_kernel
def _iterate(
    gains: np.ndarray,
    normals: np.ndarray,
    curvature: np.ndarray,
    factor: np.ndarray,
    slacks: np.ndarray,
    duals: np.ndarray,
    work: np.ndarray,
    caution: float,
    best: np.ndarray,
    prices: np.ndarray,
) -> bool:
    """Keep the `best` feasible holdings and the lowest bound's `prices`. Returns if the two met."""
    size, count = len(gains), len(slacks)
    holdings, room = slacks[_LIMITS : _LIMITS + size], slacks[_LIMITS + size :]
    aims, slack_step, dual_step, excess = work[0], work[1], work[2], work[3]
    holdings[:] = 1.0
    start = 0.5 / max(size, math.sqrt(_half_form(curvature, holdings)))
    holdings[:], room[:], slacks[:_LIMITS] = start, 1 - start, 0.5
    for place in range(count):
        duals[place] = start / slacks[place]
    most, lowest = -math.inf, math.inf
    for step in range(_MAX_STEPS):
        for row in range(size):
            normals[_RISK, row] = dot(curvature[row], holdings)
        feasible = True
        for limit in range(_LIMITS):
            used = dot(normals[limit], holdings) * (0.5 if limit == _RISK else 1.0)
            excess[limit] = used + slacks[limit] - 1
            feasible &= used < 1 + _GAP
        worth, bound = dot(gains, holdings), _bound(gains, normals, holdings, duals)
        if not math.isfinite(worth + bound):
            break
        if feasible and worth > most:
            most = worth
            _copy(holdings, best)
        if bound < lowest:
            lowest = bound
            _copy(duals[:_LIMITS], prices)
        if lowest - most < _GAP * lowest + (1e-13 if step < _PATIENCE else _BLUR):
            return True
        _factorise(normals, curvature, slacks, duals, factor)
        gap = dot(slacks, duals)
        aims[:] = 0.0
        _newton(gains, normals, factor, slacks, duals, aims, excess, slack_step, dual_step)
        reach = min(_reach(slacks, slack_step), _reach(duals, dual_step))
        hoped = 0.0
        for place in range(count):
            hoped += (slacks[place] + reach * slack_step[place]) * (
                duals[place] + reach * dual_step[place]
            )
        # A gap far below the one we need would sink the slacks into rounding error.
        centre = max(max((hoped / gap) ** 3, caution) * gap, 1e-3 * _GAP * worth) / count
        for place in range(count):
            aims[place] = centre - reach * slack_step[place] * dual_step[place]
        excess[_RISK] += reach**2 * _half_form(curvature, slack_step[_LIMITS : _LIMITS + size])
        _newton(gains, normals, factor, slacks, duals, aims, excess, slack_step, dual_step)
        reach = 0.99 * min(_reach(slacks, slack_step), _reach(duals, dual_step))
        # A long step can leave the risk limit far behind its linear model.
        bend = _half_form(curvature, slack_step[_LIMITS : _LIMITS + size])
        reach = min(reach, 1 / math.sqrt(max(2 * bend, 1.0)))
        for place in range(count):
            slacks[place] += reach * slack_step[place]
            duals[place] += reach * dual_step[place]
    return lowest - most < _GAP * lowest + _BLUR


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def _bound(
    gains: np.ndarray, normals: np.ndarray, holdings: np.ndarray, duals: np.ndarray
) -> float:
    """What no feasible holdings can beat, by weak duality with the risk limit's tangent."""
    bound = duals[_RISK] * dot(normals[_RISK], holdings) / 2
    for limit in range(_LIMITS):
        bound += duals[limit]
    for channel, gain in enumerate(gains):
        for limit in range(_LIMITS):
            gain -= duals[limit] * normals[limit, channel]
        bound += max(gain, 0.0)
    return bound


@numeric_kernel
def _factorise(
    normals: np.ndarray,
    curvature: np.ndarray,
    slacks: np.ndarray,
    duals: np.ndarray,
    out: np.ndarray,
) -> None:
    """The Cholesky factor of the Newton matrix, with each pivot's reciprocal on the diagonal."""
    size = len(curvature)
    for row in range(size):
        line = out[row, : row + 1]
        for column in range(row + 1):
            line[column] = duals[_RISK] * curvature[row, column]
        for limit in range(_LIMITS):
            weight = duals[limit] / slacks[limit] * normals[limit, row]
            for column in range(row + 1):
                line[column] += weight * normals[limit, column]
        low, high = _LIMITS + row, _LIMITS + size + row
        line[row] += duals[low] / slacks[low] + duals[high] / slacks[high]
    # Column by column, so that the inner products don't wait for one another.
    for column in range(size):
        above, whole = out[column, :column], out[column, column]
        pivot = 1 / math.sqrt(max(whole - dot(above, above), 1e-15 * whole))
        out[column, column] = pivot
        for row in range(column + 1, size):
            rest = out[row, column]
            for earlier in range(column):
                rest -= out[row, earlier] * out[column, earlier]
            out[row, column] = rest * pivot


@numeric_kernel
def _newton(
    gains: np.ndarray,
    normals: np.ndarray,
    factor: np.ndarray,
    slacks: np.ndarray,
    duals: np.ndarray,
    aims: np.ndarray,
    excess: np.ndarray,
    slack_step: np.ndarray,
    dual_step: np.ndarray,
) -> None:
    """The step that takes each product of slack and dual to its aim."""
    size = len(gains)
    move = slack_step[_LIMITS : _LIMITS + size]
    for row in range(size):
        low, high = _LIMITS + row, _LIMITS + size + row
        pull = gains[row] + aims[low] / slacks[low] - aims[high] / slacks[high]
        for limit in range(_LIMITS):
            pull -= (
                normals[limit, row] * (aims[limit] + duals[limit] * excess[limit]) / slacks[limit]
            )
        move[row] = (pull - dot(factor[row, :row], move[:row])) * factor[row, row]
    for row in range(size - 1, -1, -1):
        move[row] = solved = move[row] * factor[row, row]
        slack_step[_LIMITS + size + row] = -solved
        for earlier in range(row):
            move[earlier] -= factor[row, earlier] * solved
    for limit in range(_LIMITS):
        slack_step[limit] = -excess[limit] - dot(normals[limit], move)
    for place in range(len(slacks)):
        reached = (aims[place] - duals[place] * slack_step[place]) / slacks[place]
        dual_step[place] = reached - duals[place]


@kernel
def _reach(values: np.ndarray, step: np.ndarray) -> float:
    """The longest step up to 1 that keeps the values positive."""
    fastest_fall = 1.0
    for place in range(len(values)):
        fastest_fall = max(fastest_fall, -step[place] / values[place])
    return 1 / fastest_fall


@kernel
def _half_form(matrix: np.ndarray, vector: np.ndarray) -> float:
    total = 0.0
    for row in range(len(vector)):
        total += vector[row] * dot(matrix[row], vector)
    return max(total / 2, 0.0)
