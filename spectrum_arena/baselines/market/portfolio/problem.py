"""The portfolio solvers' front door: checks, and the choice of method."""

import warnings
from typing import Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.arrays import amount, amounts
from spectrum_arena._support.convergence import UnsolvedError
from spectrum_arena._support.errors import InputError, InputWarning, suggest
from spectrum_arena._support.kernels import allocating_kernel, numeric_kernel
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
    """
    if method not in _METHODS:
        raise InputError(f"unknown method {method!r}; {suggest(method, _METHODS)}")
    # A solve takes microseconds, so the kernel checks the input, and we name the fault.
    vector = np.ascontiguousarray
    try:
        risks, caps = vector(covariance, float), vector(cap, float)
        portfolio, share = _checked_solve(
            vector(rates, float),
            vector(last_prices, float),
            vector(reservation_prices, float),
            vector(holdings, float),
            risks if risks.ndim == 2 else risks[None],
            caps,
            (float(demand), float(epsilon), float(funds), float(theta)),
            risks.ndim == 2,
            method == "subgradient" or None,
            bool(integer),
        )
    except UnsolvedError:
        raise
    except Exception:
        size = len(amounts("rates", rates))
        for name, values in (
            ("last_prices", last_prices),
            ("reservation_prices", reservation_prices),
            ("holdings", holdings),
        ):
            if len(amounts(name, values)) != size:
                raise InputError(f"{name} must have one value for each of {size} rates") from None
        amounts("cap", cap, size)
        for name, value in (
            ("demand", demand),
            ("epsilon", epsilon),
            ("funds", funds),
            ("theta", theta),
        ):
            amount(name, value)
        _refuse_covariance(size)
    if share < _NEAR:
        warnings.warn(
            f"the subgradient method reached {share:.1%} of the optimum; use method='exact'",
            InputWarning,
            stacklevel=2,
        )
    return portfolio


def round_down(portfolio: ArrayLike, covariance: ArrayLike, theta: float) -> np.ndarray:
    """Whole subcarriers, no more than `portfolio`, within the risk limit; flooring can break it."""
    whole = np.floor(amounts("portfolio", portfolio))
    matrix, nothing = np.array(covariance, float), np.zeros_like(whole)
    matrix = np.diag(matrix) if matrix.ndim == 1 else matrix
    if matrix.shape != 2 * whole.shape or not _is_covariance(matrix):
        _refuse_covariance(len(whole))
    variances, theta = matrix.diagonal().copy(), amount("theta", theta)
    make_whole(Program(nothing, nothing, 0.0, nothing, 0.0, variances, matrix, theta, whole), whole)
    return whole


def _refuse_covariance(size: int) -> NoReturn:
    raise InputError(
        f"covariance must be a finite, symmetric, positive semidefinite {size} × {size} matrix, "
        f"or {size} variances"
    ) from None


@allocating_kernel
def solve(
    program: Program,
    portfolio: np.ndarray,
    scratch: np.ndarray,
    correlated: Flag,
    approximate: Flag,
) -> float:
    """Write the solution into `portfolio`. Returns ν, the demand limit's multiplier."""
    multiplier = _by_method(program, portfolio, scratch, correlated, approximate)
    # A NaN or an infinity in any gain or holding shows in their product.
    if not np.isfinite(dot(program.gains, portfolio) + multiplier):
        raise UnsolvedError(
            "the portfolio problem overflows; use units in which rates, prices and variances "
            "are nearer 1"
        )
    return multiplier


@allocating_kernel
def _by_method(
    program: Program,
    portfolio: np.ndarray,
    scratch: np.ndarray,
    correlated: Flag,
    approximate: Flag,
) -> float:
    if approximate is not None:
        return subgradient.solve(program, portfolio)
    if correlated is not None:  # noqa: SIM102 - Numba prunes only a plain test
        if len(program.covariance):
            return interior.solve(program, portfolio)
    return diagonal.solve(program, portfolio, scratch)


@allocating_kernel
def _checked_solve(
    rates: np.ndarray,
    last_prices: np.ndarray,
    prices: np.ndarray,
    holdings: np.ndarray,
    risks: np.ndarray,
    cap: np.ndarray,
    scalars: tuple[float, float, float, float],
    is_matrix: bool,
    approximate: Flag,
    integer: bool,
) -> tuple[np.ndarray, float]:
    """The portfolio, and the share of the optimum that it reached before rounding."""
    size, (demand, epsilon, funds, theta) = len(rates), scalars
    proper = risks.shape == (size if is_matrix else 1, size) and len(cap) in (1, size)
    proper &= len(last_prices) == len(prices) == len(holdings) == size
    for values in (rates, last_prices, prices, holdings, cap):
        proper &= _are_amounts(values)
    for value in scalars:
        proper &= 0 <= value < np.inf
    if not proper:
        raise ValueError
    scratch = np.empty((diagonal.SCRATCH_ROWS + 3, size))
    gains, variances, caps = scratch[-1], scratch[-2], scratch[-3]
    correlated = _nonzeros(risks)
    for channel in range(size):
        gains[channel] = (epsilon * rates[channel] / demand if demand else 0) - last_prices[channel]
        variances[channel] = risks[channel if is_matrix else 0, channel]
        caps[channel] = cap[min(channel, len(cap) - 1)]
        correlated -= variances[channel] != 0
    if not _are_amounts(variances) or (correlated and not _is_covariance(risks)):
        raise ValueError
    budget = funds + dot(prices, holdings)
    covariance = risks[: size if correlated else 0]
    program = Program(gains, rates, demand, prices, budget, variances, covariance, theta, caps)
    portfolio, share = np.empty(size), 1.0
    solve(program, portfolio, scratch, True, None)
    if approximate is not None:
        best = dot(gains, portfolio)
        solve(program, portfolio, scratch, True, approximate)
        share = dot(gains, portfolio) / best if best > 1e-12 else 1.0
    if integer:
        make_whole(program, portfolio)
    return portfolio, share


@numeric_kernel
def _are_amounts(values: np.ndarray) -> bool:
    proper = True
    for index in range(len(values)):
        proper &= (values[index] >= 0) & (values[index] < np.inf)
    return proper


@numeric_kernel
def _nonzeros(matrix: np.ndarray) -> int:
    count = 0
    for row in range(matrix.shape[0]):
        for column in range(matrix.shape[1]):
            count += matrix[row, column] != 0
    return count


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
