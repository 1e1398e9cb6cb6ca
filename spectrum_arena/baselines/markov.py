"""Long-run rates and relative values of a continuous-time chain in which all leads to state 0."""

import numpy as np
from scipy import sparse

from spectrum_arena._support.errors import TooLargeError, UnsolvedError

_FACTORISE_BELOW = 800
_FACTORISE_AT_MOST = 40_000
_TIE = 1e-10  # of the largest worth
_FINEST_TIE = 1e-14  # of the largest worth
_BILL_TIE = 1e-6  # of a customer's bill
_FINE_STEPS = 50
_TOO_STIFF = "the scenario's rates or prices differ by too many orders of magnitude"


def time_shares(moves: sparse.csr_array, rates: np.ndarray) -> np.ndarray:
    """Return the long-run share of time in each state.

    `moves` holds the rates from state to state, and `rates` their sum for each state.
    """
    system = _bordered(moves, rates)
    target = np.zeros(len(rates))
    target[0] = 1
    shares = _solve(system.T.tocsr(), target) / rates
    if not -shares[shares < 0].sum() < 1e-6 * shares.sum():
        raise UnsolvedError(f"the exact solver found negative shares of time; {_TOO_STIFF}")
    shares = shares.clip(min=0)
    return shares / shares.sum()


def worth_of_states(
    moves: sparse.csr_array, rates: np.ndarray, income: np.ndarray, guess: np.ndarray | None = None
) -> np.ndarray:
    """Return each state's worth relative to state 0.

    Entry 0 holds the profit rate divided by the least of the `rates` instead.
    """
    system = _bordered(moves, rates)
    if np.ptp(income) >= abs(income[0]):
        return _solve(system, income / rates, guess)
    # What every state earns alike, such as a lease, would drown their differences in rounding.
    worth = _solve(system, (income - income[0]) / rates)
    worth[0] += income[0] / rates.min()
    return worth


def tie_between(worths: np.ndarray, bill: float, step: int = 0) -> float:
    """Return the difference in worth that counts as a tie, at a `step` of policy iteration.

    Ties stop rounding errors from swapping options for ever. But a ruinous state that play avoids
    must not hide choices about a customer's `bill`, so ties are finer until the steps drag on.
    """
    largest = float(np.abs(worths).max())
    if step >= _FINE_STEPS:
        return _TIE * largest
    return float(np.clip(_BILL_TIE * bill, _FINEST_TIE * largest, _TIE * largest))


def _bordered(moves: sparse.csr_array, rates: np.ndarray) -> sparse.csr_array:
    """Return I − P of the jump chain, with column 0 given over to the profit rate's coefficient.

    Every state leads to state 0, so the matrix is regular. Its transpose gives the stationary
    distribution.
    """
    jumps = moves.tocoo()
    states = np.arange(len(rates))
    kept = jumps.col > 0
    rows = np.concatenate([jumps.row[kept], states[1:], states])
    columns = np.concatenate([jumps.col[kept], states[1:], 0 * states])
    jump_chances = jumps.data / rates[jumps.row]
    diagonal = np.ones(len(rates) - 1)
    first_column = rates.min() / rates
    values = [-jump_chances[kept], diagonal, first_column]
    return sparse.csr_array((np.concatenate(values), (rows, columns)), moves.shape)


def _solve(
    system: sparse.csr_array, target: np.ndarray, guess: np.ndarray | None = None
) -> np.ndarray:
    """Solve the linear system, and check the residual.

    Factorising a large lattice fills in badly, so iterative methods are tried first there.
    """
    size = len(target)
    scale = np.abs(target).max()
    if size >= _FACTORISE_BELOW:
        for method, budget in ((sparse.linalg.bicgstab, 2000), (sparse.linalg.gcrotmk, 300)):
            solution, _ = method(system, target, x0=guess, rtol=1e-13, maxiter=budget)
            if np.abs(system @ solution - target).max() <= 1e-11 * scale:
                return solution
        if size > _FACTORISE_AT_MOST:
            raise TooLargeError(
                f"the exact solver did not converge on {size:,} states; the scenario's rates "
                "differ by too many orders of magnitude for its size"
            )
    solution = sparse.linalg.spsolve(system.tocsc(), target)
    if not np.abs(system @ solution - target).max() <= 1e-6 * scale:
        raise UnsolvedError(f"the exact solver could not balance its equations; {_TOO_STIFF}")
    return solution
