"""The exact solver for uncorrelated channels.

Under the risk limit alone the optimum has a closed form. Each linear limit is then priced by a
multiplier, found by cutting planes: keep one portfolio that breaks the limit and one that keeps it,
try the price at which they tie, and stop when nothing beats them. Their mix that just meets the
limit is optimal, which also covers zero variances and a slack risk limit.
"""

import math

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena._support.kernels import kernel, numeric_kernel
from spectrum_arena.baselines.market.portfolio.program import Program, dot

SCRATCH_ROWS = 7
_GAP = 1e-7  # relative, on the objective
_MAX_CUTS = 60
# The worth and use of the portfolio that breaks the limit, then of the one that keeps it.
Ends = tuple[float, float, float, float]


@numeric_kernel
def solve(program: Program, portfolio: np.ndarray, scratch: np.ndarray) -> float:
    """Write the optimum into `portfolio`. Returns ν, the demand limit's multiplier."""
    tolerance, priced, over, under = scratch[0], scratch[1], scratch[2], scratch[3]
    for channel, variance in enumerate(program.variances):
        tolerance[channel] = 1 / max(variance, 1e-100)
    price, ends = 0.0, (0.0, 0.0, 0.0, 0.0)
    for cut in range(_MAX_CUTS):
        _reprice(program.gains, price, program.prices, priced)
        multiplier = _within_demand(program, priced, portfolio, scratch)
        done, price, ends = _cut(
            program.gains, program.prices, program.budget, portfolio, over, under, cut, price, ends
        )
        if done:
            break
    return multiplier


@kernel
def _within_demand(
    program: Program, gains: np.ndarray, portfolio: np.ndarray, scratch: np.ndarray
) -> float:
    tolerance, priced, over, under = scratch[0], scratch[4], scratch[5], scratch[6]
    price, ends = 0.0, (0.0, 0.0, 0.0, 0.0)
    for cut in range(_MAX_CUTS):
        _reprice(gains, price, program.rates, priced)
        within_risk(priced, program.variances, tolerance, program.theta, program.caps, portfolio)
        done, price, ends = _cut(
            gains, program.rates, program.demand, portfolio, over, under, cut, price, ends
        )
        if done:
            break
    return price


@kernel
def _reprice(gains: np.ndarray, price: float, usage: np.ndarray, out: np.ndarray) -> None:
    for channel in range(len(gains)):
        out[channel] = gains[channel] - price * usage[channel]


@kernel
def _cut(
    gains: np.ndarray,
    usage: np.ndarray,
    limit: float,
    portfolio: np.ndarray,
    over: np.ndarray,
    under: np.ndarray,
    cut: int,
    price: float,
    ends: Ends,
) -> tuple[bool, float, Ends]:
    """Take in the best portfolio at `price`. Returns whether that is all, and the next price."""
    worth, used = dot(gains, portfolio), dot(usage, portfolio)
    if cut == 0:
        if used <= limit:
            return True, 0.0, ends
        under[:] = 0.0
    bound = worth + price * (limit - used)
    ends = (worth, used, ends[2], ends[3]) if used > limit else (ends[0], ends[1], worth, used)
    replaced = over if used > limit else under
    for channel in range(len(portfolio)):
        replaced[channel] = portfolio[channel]
    share = (limit - ends[3]) / (ends[1] - ends[3])
    gap = bound - (ends[2] + share * (ends[0] - ends[2]))
    if gap > _GAP * bound and cut < _MAX_CUTS - 1:
        return False, (ends[0] - ends[2]) / (ends[1] - ends[3]), ends
    # Where the optimum is about 0, rounding error is all that is left of the gap.
    if not gap <= _GAP * abs(bound) + 1e-12 * abs(ends[0]):
        raise UnsolvedError(
            "the portfolio solver could not prove an optimum; use units in which rates, prices "
            "and variances are nearer 1"
        )
    for channel in range(len(portfolio)):
        portfolio[channel] = under[channel] + share * (over[channel] - under[channel])
    return True, price, ends


@numeric_kernel
def within_risk(
    gains: np.ndarray,
    variances: np.ndarray,
    tolerance: np.ndarray,
    theta: float,
    caps: np.ndarray,
    portfolio: np.ndarray,
) -> None:
    """x = min(cap, t · gain / variance), with t raised until the risk limit is met."""
    stretch, capped_before = 1e-50, -1
    while True:
        spare, weight, capped = theta, 0.0, 0
        for channel in range(len(gains)):
            gain, cap = max(gains[channel], 0.0), caps[channel]
            wanted = stretch * gain * tolerance[channel]
            full = wanted >= cap
            portfolio[channel] = cap if full else wanted
            spare -= variances[channel] * cap * cap if full else 0.0
            weight += 0.0 if full else gain * gain * tolerance[channel]
            capped += full
        if capped <= capped_before or weight == 0:
            return
        stretch = max(math.sqrt(max(spare, 0.0) / weight), stretch)
        capped_before = capped
