"""TOST's stopping round: how many sets, taken in order, it needs to carry the demand.

The book solves an integer program and an LP for each of up to thousands of rounds. Here a bisection
needs a few LPs, and each leaves a proof that serves any later order: sets that are enough together,
or sets of which at least one is needed. Most auctions are then settled without an LP.
"""

import numpy as np
from scipy import sparse

from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scheduling.integer_programs import Deadline
from spectrum_arena.envs.mesh.scheduling.schedule_lp import FULL, ScheduleProgram

_PROOF_FLAGS = 8_000_000  # kept of each kind; past that, new proofs replace the oldest
_MOST_PROOFS = 2000


class _Proofs:
    """Keeps the latest proofs, each a row with a flag for every set."""

    def __init__(self, sets: int) -> None:
        self._rows = np.zeros((min(_PROOF_FLAGS // sets + 1, _MOST_PROOFS), sets), bool)
        self._added = 0

    def add(self, members: np.ndarray) -> None:
        self._rows[self._added % len(self._rows)] = members
        self._added += 1

    @property
    def rows(self) -> np.ndarray:
        return self._rows[: self._added]


class StoppingRule:
    """Finds stopping rounds. The proofs that it keeps change its speed, never its answers."""

    def __init__(self, network: Network, sessions: Sessions, rates: sparse.csr_array) -> None:
        self._rates = rates
        count = rates.shape[0]
        self._program = ScheduleProgram(network, sessions, together=True)
        self._program.add_sets(rates)
        self._enough = _Proofs(count)
        self._needed = _Proofs(count)
        self.best_level = self._level(np.arange(count))
        self.feasible = self.best_level >= FULL

    def rounds(self, orders: np.ndarray, deadline: Deadline) -> np.ndarray:
        """Return, for each order of all the sets, how many of its first carry the demand."""
        rounds = np.empty(len(orders), np.int64)
        orders = np.ascontiguousarray(orders)
        ranks = np.empty(orders.shape[1], np.int64)
        for row, order in enumerate(orders):
            low, high = _bounds(order, ranks, self._enough.rows, self._needed.rows)
            while low < high:
                deadline.check("TOST")
                middle = (low + high) // 2
                if self._level(order[:middle]) >= FULL:
                    high = middle
                else:
                    low = middle + 1
                known = _bounds(order, ranks, self._enough.rows, self._needed.rows)
                low = max(low, known[0])
                high = min(high, known[1])
            rounds[row] = high
        return rounds

    def _level(self, usable: np.ndarray) -> float:
        """Return the largest multiple of the demand that these sets carry, and keep the proof."""
        self._program.allow_sets(np.bincount(usable, minlength=self._rates.shape[0]) > 0)
        plan = self._program.solve(1.0, 0.0, 2.0)
        assert plan is not None
        if plan.value >= FULL:
            self._enough.add(plan.shares > 0)
        else:
            # At these prices the demand costs 1, so some set must earn that much.
            self._needed.add(self._rates @ plan.link_prices >= FULL - 1e-6)
        return plan.value


@kernel
def _bounds(
    order: np.ndarray, ranks: np.ndarray, enough: np.ndarray, needed: np.ndarray
) -> tuple[int, int]:
    """Return the least and the most rounds that the proofs leave possible. `ranks` is scratch."""
    low = 1
    high = len(order)
    for members in needed:
        rank = 0
        while rank < len(order) - 1 and not members[order[rank]]:
            rank += 1
        low = max(low, rank + 1)
    for rank, member in enumerate(order):
        ranks[member] = rank + 1
    for members in enough:
        last = 0
        for member in range(len(order)):
            last = max(last, ranks[member] * members[member])
        high = min(high, last)
        if high <= low:
            break
    return low, high
