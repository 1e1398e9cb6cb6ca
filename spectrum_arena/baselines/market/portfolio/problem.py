"""The portfolio solvers' front door: checks, and the choice of method."""

from contextlib import suppress
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.arrays import amount, amounts
from spectrum_arena._support.errors import InputError, UnsolvedError, suggest, warn
from spectrum_arena._support.kernels import allocating_kernel
from spectrum_arena.baselines.market.portfolio import diagonal, interior, subgradient
from spectrum_arena.baselines.market.portfolio.program import Program, dot, make_whole

Method = Literal["exact", "subgradient"]
# True or None. Numba leaves out a branch on None, and with it the wait to compile a solver.
Flag = Literal[True] | None
_METHODS = ("exact", "subgradient")
_NEAR = 0.99  # the share of the optimum below which the subgradient method has not converged


def optimize(
    *,
    rates: ArrayLike,
    covariance: ArrayLike,
    demand: float,
    epsilon: float,
    last_prices: ArrayLike,
    reservation_prices: ArrayLike,
    holdings: ArrayLike,
    funds: float,
    theta: float,
    cap: ArrayLike = 128,
    method: Method = "exact",
    integer: bool = False,
) -> np.ndarray:
    """The real-valued optimum of OPT_S: how many subcarriers of each channel to hold.

    `covariance` is a matrix, which may be singular, or the vector of its diagonal. `cap` is one
    number or one for each channel. `integer=True` rounds to whole subcarriers within every limit.
    The `subgradient` method is approximate, and warns if it ends more than 1% short of the optimum.
    `rates`, `last_prices`, `reservation_prices` and `holdings` have a value for each channel.
    `demand` is D, `epsilon` the weight on service, `funds` the cash, and `theta` the risk limit.
    """
    if method not in _METHODS:
        raise InputError(f"unknown method {method!r}; {suggest(method, _METHODS)}")
    rates = _vector("rates", rates)
    size = len(rates)
    last_prices = _vector("last_prices", last_prices, size)
    prices = _vector("reservation_prices", reservation_prices, size)
    holdings, caps = _vector("holdings", holdings, size), _vector("cap", cap)
    caps = amounts("cap", caps[0] if len(caps) == 1 else caps, size)
    demand, epsilon = amount("demand", demand), amount("epsilon", epsilon)
    budget, theta = amount("funds", funds) + dot(prices, holdings), amount("theta", theta)
    with np.errstate(over="ignore"):  # `solve` reports it
        gains = (epsilon * rates / demand if demand else 0) - last_prices
    variances, matrix = _risks(covariance, size)
    program = Program(gains, rates, demand, prices, budget, variances, matrix, theta, caps)
    portfolio = np.empty(size)
    solve(program, portfolio, True, None)
    if method == "subgradient":
        best = dot(gains, portfolio)
        solve(program, portfolio, True, True)
        share = dot(gains, portfolio) / best if best > 1e-12 else 1.0
        if share < _NEAR:
            warn(f"the subgradient method reached {share:.1%} of the optimum; use method='exact'")
    if integer:
        make_whole(program, portfolio)
    return portfolio


def round_down(portfolio: ArrayLike, covariance: ArrayLike, theta: float) -> np.ndarray:
    """Whole subcarriers, no more than `portfolio`, whose risk by `covariance` is within `theta`.

    Flooring alone can break that limit.
    """
    whole = np.floor(amounts("portfolio", portfolio))
    variances, matrix = _risks(covariance, len(whole))
    nothing, theta = np.zeros_like(whole), amount("theta", theta)
    make_whole(Program(nothing, nothing, 0.0, nothing, 0.0, variances, matrix, theta, whole), whole)
    return whole


def _vector(name: str, values: ArrayLike, size: int | None = None) -> np.ndarray:
    with suppress(TypeError, ValueError):  # `amounts` names the fault
        values = np.array(values, float, ndmin=1)
    vector = amounts(name, values)
    if size not in (None, len(vector)):
        raise InputError(f"{name} must have one value for each of {size} rates")
    return vector


def _risks(covariance: ArrayLike, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The variances and the matrix, as a `Program` holds them."""
    with suppress(TypeError, ValueError):
        given = np.array(covariance, float, order="C", ndmin=1)
        variances = amounts("covariance", given.diagonal() if given.ndim == 2 else given, size)
        if given.shape in ((size,), (size, size)):
            if np.count_nonzero(given) == np.count_nonzero(variances):
                return variances, np.empty((0, size))
            if _is_covariance(given):
                return variances, given
    raise InputError(
        f"covariance must be a finite, symmetric, positive semidefinite {size} × {size} matrix, "
        f"or {size} variances"
    )


@allocating_kernel
def solve(program: Program, portfolio: np.ndarray, correlated: Flag, approximate: Flag) -> float:
    """Write the solution into `portfolio`. Returns ν, the demand limit's multiplier."""
    scratch = np.empty((diagonal.SCRATCH_ROWS, len(portfolio)))
    if approximate is not None:
        multiplier = subgradient.solve(program, portfolio)
    elif correlated is None:  # apart from the last case, since Numba prunes only a plain test
        multiplier = diagonal.solve(program, portfolio, scratch)
    elif len(program.covariance):
        multiplier = interior.solve(program, portfolio)
    else:
        multiplier = diagonal.solve(program, portfolio, scratch)
    # A NaN or an infinity in any gain or holding shows in their product.
    if not np.isfinite(dot(program.gains, portfolio) + multiplier):
        raise UnsolvedError(
            "the portfolio problem overflows; use units in which rates, prices and variances "
            "are nearer 1"
        )
    return multiplier


@allocating_kernel
def _is_covariance(matrix: np.ndarray) -> bool:
    """Symmetric, and with a Cholesky factor once rounding error is added to its diagonal."""
    factor, noise = np.empty_like(matrix), 1e-6 * np.trace(matrix) + 1e-300
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column] - dot(factor[row, :column], factor[column, :column])
            factor[row, column] = (
                rest / factor[column, column] if column < row else np.sqrt(rest + noise)
            )
            mirrored = abs(matrix[row, column] - matrix[column, row]) <= noise
            if not (mirrored and np.isfinite(factor[row, column])):
                return False
    return True
