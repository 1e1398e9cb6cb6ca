"""The linear program that routes sessions and shares time among independent sets.

It goes straight to HiGHS, so that each solve can start from the last.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena._support.forks import guard_highs
from spectrum_arena.envs.mesh.network.flows import Sessions, flow_rows
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scheduling.integer_programs import TOO_UNLIKE

guard_highs()

FULL = 1 - 1e-7  # a level at or above this carries the whole session


class Plan(NamedTuple):
    """A plan is an optimum. A set helps if its rates, at `link_prices`, beat `time_price`."""

    value: float
    levels: np.ndarray
    shares: np.ndarray
    flows: np.ndarray  # (sessions, links)
    link_prices: np.ndarray
    time_price: float
    margins: np.ndarray  # the slope of the value in each level's limit


class ScheduleProgram:
    """This program chooses the flows, each session's level δ, and each set's share of time λ.

    If `together`, all sessions have one level.
    """

    def __init__(self, network: Network, sessions: Sessions, together: bool = False) -> None:
        balance, load = flow_rows(network, sessions)
        self._shape = (len(sessions), load.shape[0])
        self._flows = self._shape[0] * self._shape[1]
        matrix = sparse.vstack([balance, load, sparse.csr_array((1, load.shape[1]))], format="csc")
        if together:
            level = sparse.csc_array(matrix[:, self._flows :].sum(axis=1)[:, None])
            matrix = sparse.hstack([matrix[:, : self._flows], level], format="csc")
        self._first_link_row = balance.shape[0]
        self._first_set = matrix.shape[1]
        low = np.where(np.arange(matrix.shape[0]) < balance.shape[0], 0.0, -np.inf)
        high = np.append(np.zeros(len(low) - 1), 1.0)
        self._highs = new_program(low, high)
        add_columns(self._highs, matrix)

    def add_sets(self, rates: sparse.csr_array) -> None:
        """Add sets, given what each link carries while each is on the air, as (sets, links)."""
        count = rates.shape[0]
        blocks = [sparse.csr_array((self._first_link_row, count)), -rates.T, np.ones((1, count))]
        add_columns(self._highs, sparse.vstack(blocks, format="csc"))

    def allow_sets(self, usable: np.ndarray) -> None:
        """Give time only to the `usable` sets from now on."""
        columns = np.arange(len(usable), dtype=np.int32) + self._first_set
        self._highs.changeColsBounds(
            len(usable), columns, 0.0 * usable, np.where(usable, np.inf, 0)
        )

    def solve(
        self,
        values: ArrayLike,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        set_values: ArrayLike = 0.0,
        flow_cost: float = 0.0,
        cold: bool = False,
    ) -> Plan | None:
        """Return the best plan with levels within their limits, or None if there is none.

        A `cold` solve forgets the earlier ones, so that its choice among tied optima is repeatable.
        """
        highs = self._highs
        flows = self._flows
        first_set = self._first_set
        costs = np.empty(highs.getNumCol())
        costs[:flows] = -flow_cost
        costs[flows:first_set] = values
        costs[first_set:] = set_values
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), -costs)
        levels = np.arange(flows, first_set, dtype=np.int32)
        lowest = np.full(len(levels), low, float)
        highest = np.full(len(levels), high, float)
        highs.changeColsBounds(len(levels), levels, lowest, highest)
        if cold:
            highs.clearSolver()
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            if not cold:
                return self.solve(values, low, high, set_values, flow_cost, cold=True)
            raise unsolved(highs.modelStatusToString(status))
        solution = highs.getSolution()
        found = np.array(solution.col_value).clip(min=0)
        prices = -np.array(solution.row_dual)
        value = float(costs @ found)
        if not math.isfinite(value + prices.sum()):
            raise unsolved("its answer is not finite")
        return Plan(
            value,
            found[flows:first_set],
            found[first_set:],
            found[:flows].reshape(self._shape),
            prices[self._first_link_row : -1].clip(min=0),
            float(prices[-1]),
            -np.array(solution.col_dual[flows:first_set]),
        )


def new_program(low: np.ndarray, high: np.ndarray) -> highspy.Highs:
    """Return a program that has rows with these limits, and no columns yet."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.addRows(
        len(low), low, high, 0, np.zeros(len(low), np.int32), np.zeros(0, np.int32), np.zeros(0)
    )
    return highs


def add_columns(highs: highspy.Highs, matrix: sparse.csc_array) -> None:
    """Add the matrix's columns as variables that cost nothing and run from 0 up."""
    count = matrix.shape[1]
    starts = matrix.indptr[:-1].astype(np.int32)
    rows = matrix.indices.astype(np.int32)
    costs = np.zeros(count)
    lowest = np.zeros(count)
    highest = np.full(count, np.inf)
    status = highs.addCols(count, costs, lowest, highest, len(rows), starts, rows, matrix.data)
    if status == highspy.HighsStatus.kError:
        raise unsolved("it refused a coefficient")


def unsolved(reason: str) -> UnsolvedError:
    return UnsolvedError(f"HiGHS could not solve a schedule ({reason}); {TOO_UNLIKE}")


def route(
    network: Network, sessions: Sessions, rates: sparse.csr_array, carried: ArrayLike
) -> Plan:
    """Return the shortest flows for the `carried` sessions, over sets chosen to fit them."""
    program = ScheduleProgram(network, sessions)
    program.add_sets(rates)
    # Sessions that fit to within the solvers' tolerance must not fail here.
    dear = 1e3 * network.routers * max(session.rate for session in sessions)
    plan = program.solve(dear, np.multiply(carried, FULL - 1e-6), carried, flow_cost=1.0)
    if plan is None:
        raise unsolved("the chosen sessions do not fit")
    return plan
