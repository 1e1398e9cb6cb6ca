"""Integer programs in PuLP, solved by HiGHS, with an honest account of what was proven."""

import math
import time
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pulp
from highspy import HighsModelStatus, SolutionStatus
from scipy import sparse

from spectrum_arena._support.arrays import amount
from spectrum_arena._support.errors import TooLargeError, UnsolvedError
from spectrum_arena._support.forks import guard_highs

guard_highs()

TOO_UNLIKE = "the rates, bandwidths or bids differ by too many orders of magnitude"
# HiGHS spends half of its time looking for good solutions, which a proof does without.
_FOR_PROOFS = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}


class Deadline:
    """A deadline is one time limit, in seconds, for a series of solves. None sets no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        allowed = math.inf if seconds is None else amount("time_limit", seconds)
        self._allowed = allowed
        self._end = time.monotonic() + allowed

    @property
    def left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    def check(self, work: str) -> None:
        if self.left == 0:
            raise self.overrun(work)

    def overrun(self, work: str) -> TooLargeError:
        return TooLargeError(
            f"{work} was not finished in {self._allowed:g} s; raise the time limit, or use fewer "
            "sessions, routers or bands"
        )


NO_DEADLINE = Deadline()


class Outcome(NamedTuple):
    """This holds the best values found, or None. If `proven`, none are better or none exist."""

    values: np.ndarray | None
    proven: bool


class IntegerProgram:
    """This maximisation can be solved many times, with other objectives and more constraints."""

    def __init__(self, for_proofs: bool = False) -> None:
        self._options = _FOR_PROOFS if for_proofs else {}
        self._problem = pulp.LpProblem("mesh", pulp.LpMaximize)
        self._variables = 0

    def variables(self, count: int, most: float | None = None, whole: bool = False) -> list[Any]:
        """Return new variables that run from 0 up to `most`."""
        names = range(self._variables, self._variables + count)
        self._variables += count
        kind = pulp.LpInteger if whole else pulp.LpContinuous
        return [self._problem.add_variable(f"v{name}", 0, most, kind) for name in names]

    def require(self, constraints: Iterable[Any]) -> None:
        for constraint in constraints:
            self._problem += constraint

    def maximise(
        self, weights: np.ndarray, variables: Sequence[Any], read: Sequence[Any], deadline: Deadline
    ) -> Outcome:
        """Solve to a gap of 0, and give the values of the variables in `read`."""
        if deadline.left == 0:
            return Outcome(None, False)
        self._problem.setObjective(weighted_sum(weights, variables))
        limit = deadline.left if math.isfinite(deadline.left) else None
        options = {"gapRel": 0, "gapAbs": 0, "mip_feasibility_tolerance": 1e-8, **self._options}
        self._problem.solve(pulp.HiGHS(msg=False, timeLimit=limit, **options))
        # PuLP 3 calls a timed-out solve optimal, so only HiGHS is believed.
        highs = self._problem.solverModel
        status = highs.getModelStatus()
        found = highs.getInfo().primal_solution_status == SolutionStatus.kSolutionStatusFeasible
        timed_out = status == HighsModelStatus.kTimeLimit
        if status == HighsModelStatus.kInfeasible or (timed_out and not found):
            return Outcome(None, not timed_out)
        solved = found and (timed_out or status == HighsModelStatus.kOptimal)
        if not (solved and math.isfinite(highs.getObjectiveValue())):
            raise UnsolvedError(
                f"HiGHS could not solve an integer program ({highs.modelStatusToString(status)}); "
                f"{TOO_UNLIKE}"
            )
        return Outcome(np.array([variable.value() or 0.0 for variable in read]), not timed_out)


def weighted_sum(weights: np.ndarray, variables: Sequence[Any]) -> Any:
    pairs = zip(weights.tolist(), variables, strict=True)
    return pulp.lpSum([weight * variable for weight, variable in pairs])


def forms(matrix: sparse.sparray, variables: Sequence[Any]) -> list[Any]:
    """Return the rows of matrix · variables, leaving out those that are empty."""
    rows = sparse.csr_array(matrix)
    sums = []
    for start, end in pairwise(rows.indptr):
        if end > start:
            in_row = [variables[column] for column in rows.indices[start:end]]
            sums.append(weighted_sum(rows.data[start:end], in_row))
    return sums
