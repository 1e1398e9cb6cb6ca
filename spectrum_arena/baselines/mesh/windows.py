"""The small integer programs of Chapter 3's heuristics, in which a few sessions must be whole.

Any link prices give each session a cost in time, and so a knapsack whose value no choice of
sessions can beat. Choices are tried best bound first, and each LP's prices tighten the rest.
"""

import numpy as np
from scipy import sparse

from spectrum_arena.envs.mesh import Network
from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.scheduling.integer_programs import Deadline, Outcome
from spectrum_arena.envs.mesh.scheduling.path_lp import PathProgram
from spectrum_arena.envs.mesh.scheduling.schedule_lp import FULL

# A session is forced in by a bonus on its value, since an LP without a solution has no prices to
# find paths by. The next bonus is tried only if the last left the matter open.
_BONUSES = (1e1, 1e3, 1e6)
_TIE = 1e-9


class WindowSolver:
    """Solves each window's program over sets with these `rates`. No value may be above 1."""

    def __init__(
        self, network: Network, sessions: Sessions, rates: sparse.csr_array, values: np.ndarray
    ) -> None:
        self._program = PathProgram(network, sessions)
        self._rates = rates
        self._values = values
        self._program.add_sets(rates)
        self._knapsacks = [(np.zeros(len(values)), 1.0)]
        self._solved: dict[bytes, np.ndarray | None] = {}

    def best(self, fixed: np.ndarray, whole: np.ndarray, deadline: Deadline) -> Outcome:
        """Return the best levels, with those `fixed` (not NaN) kept and those `whole` 0 or 1."""
        window = np.flatnonzero(whole & np.isnan(fixed))
        # There is a row for each way to admit or refuse the window's sessions.
        choices = np.tile(fixed, (1 << len(window), 1))
        choices[:, window] = np.arange(len(choices))[:, None] >> np.arange(len(window)) & 1
        bounds = np.full(len(choices), np.inf)
        knapsacks_used = 0
        best_levels = None
        best_value = -1.0
        while True:
            for costs, budget in self._knapsacks[knapsacks_used:]:
                bounds = np.minimum(bounds, self._bounds(choices, costs, budget))
            knapsacks_used = len(self._knapsacks)
            chosen = bounds.argmax()
            if bounds[chosen] <= best_value + _TIE:
                return Outcome(best_levels, True)
            if deadline.left == 0:
                return Outcome(best_levels, False)
            bounds[chosen] = -np.inf
            key = choices[chosen].tobytes()
            if key not in self._solved:
                self._solved[key] = self._levels(choices[chosen])
            levels = self._solved[key]
            if levels is not None and self._values @ levels > best_value:
                best_levels = levels
                best_value = self._values @ levels

    def _bounds(self, choices: np.ndarray, costs: np.ndarray, budget: float) -> np.ndarray:
        """Return each choice's value if the free sessions fill the rest of the budget in parts."""
        values = self._values
        forced = choices == 1
        costs = costs.clip(1e-15 * budget, 1e15 * budget)
        free = np.flatnonzero(np.isnan(choices[0]))
        free = free[np.argsort(-values[free] / costs[free])]
        spent = np.append(0, costs[free].cumsum())
        earned = np.append(0, values[free].cumsum())
        left = budget - forced @ costs
        rest = np.interp(left, spent, earned)
        return np.where(left < -1e-6 * budget, -np.inf, forced @ values + rest)

    def _levels(self, choice: np.ndarray) -> np.ndarray | None:
        """Return the best levels that agree with the choice, or None if it doesn't fit."""
        forced = choice == 1
        for bonus in _BONUSES:
            plan = self._program.solve(self._values + bonus * forced, choice != 0)
            costs = self._program.costs(plan.link_prices)
            budget = (self._rates @ plan.link_prices).max(initial=1e-9)
            self._knapsacks.append((costs, budget))
            if (plan.levels[forced] >= FULL).all():
                return plan.levels
            if costs[forced].sum() > budget * (1 + 1e-6):
                break
        return None
