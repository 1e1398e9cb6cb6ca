"""Chapter 3's linear program over a pool of independent sets that grows as it is needed."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spectrum_arena._support.errors import InputError, suggest, whole_number
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.envs.mesh.network.flows import NO_SCHEDULE, Schedule, Sessions, schedule_of
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scheduling.integer_programs import NO_DEADLINE, Deadline
from spectrum_arena.envs.mesh.scheduling.path_lp import PathPlan, PathProgram, cheapest_paths
from spectrum_arena.envs.mesh.scheduling.schedule_lp import FULL, Plan, ScheduleProgram, route
from spectrum_arena.envs.mesh.scheduling.set_search import valuable_sets
from spectrum_arena.envs.mesh.scheduling.sets import all_sets, rates_of, sampled_sets
from spectrum_arena.envs.streams import fresh_streams

SetMethod = Literal["generated", "sampled"]
MAX_SAMPLES = 100_000
_SETS_A_PASS = 40
_KEPT = 300
_GAIN = 1e-7  # a set must beat the price of time by this share
# The heuristic search stops when `_PATIENCE` passes together gain less than `_STALL`.
_PATIENCE = 8
_STALL = 5e-3


class Scheduler:
    """Routes and schedules sessions, bringing in the sets that improve the plan.

    A network with at most `samples` maximal sets uses them all, and is `complete`. Otherwise sets
    are `generated` by a heuristic search, or drawn from `samples` random ones as in the book.
    Routing `by_paths` is quicker. Its prices lead the heuristic to other sets, so the environments,
    whose tables must not change, do without it.
    """

    def __init__(
        self,
        network: Network,
        sessions: Sessions,
        supply: np.ndarray,
        method: SetMethod = "generated",
        samples: int = 10_000,
        seed: int = 0,
        by_paths: bool = False,
    ) -> None:
        if method not in ("generated", "sampled"):
            raise InputError(
                f"unknown method {method!r}; {suggest(method, ['generated', 'sampled'])}"
            )
        self.network = network
        self.sessions = sessions
        self._supply = supply
        self._pool = all_sets(network, whole_number("samples", samples, 1, MAX_SAMPLES))
        self.complete = self._pool is not None
        if self._pool is None and method == "sampled":
            self._pool = sampled_sets(network, samples, seed)
        self._pool_rates = None if self._pool is None else self.rates(self._pool)
        self._streams = fresh_streams(1, np.random.default_rng(seed))
        program_type = PathProgram if by_paths else ScheduleProgram
        self._program = program_type(network, sessions)
        self.sets = sparse.csr_array((0, len(network.links.sender)), dtype=np.int64)

    def rates(self, sets: sparse.csr_array) -> sparse.csr_array:
        """Return what each link carries in each of these sets."""
        return rates_of(self.network, sets, self._supply)

    def relax(
        self, values: np.ndarray, high: ArrayLike = 1.0, deadline: Deadline = NO_DEADLINE
    ) -> tuple[Plan | PathPlan, bool]:
        """Return the best plan that may carry sessions in part, and whether it ended in time."""
        history: list[float] = []
        while True:
            plan = self._program.solve(values, high=high)
            assert plan is not None
            history.append(plan.value)
            earlier = history[-1 - _PATIENCE] if len(history) > _PATIENCE else 0.0
            stalled = 0 < plan.value < earlier * (1 + _STALL)
            if plan.value >= FULL * np.sum(values * high) or (self._pool is None and stalled):
                return plan, True
            if deadline.left == 0:
                return plan, False
            if not self._add_better_sets(plan):
                return plan, True

    def working_sets(
        self, values: np.ndarray, plan: Plan | PathPlan, deadline: Deadline
    ) -> sparse.csr_array:
        """Return the sets for an integer program: the whole pool, or the best generated ones.

        Sets that suit the relaxation need not carry whole sessions. So sessions carried in part are
        dropped, the least first, until none is left, and every plan on the way keeps its sets.
        """
        if self._pool is not None:
            return self._pool
        prices = plan.link_prices
        allowed = np.ones(len(values))
        kept = [np.flatnonzero(plan.shares)]
        while deadline.left:
            short = (plan.levels < FULL) & (allowed > 0)
            if not short.any():
                break
            least_carried = np.where(short, plan.levels, 2).argmin()
            allowed[least_carried] = 0
            if plan.levels @ (1 - allowed) > 0:
                plan, _ = self.relax(values, allowed, deadline)
                kept.append(np.flatnonzero(plan.shares))
        # Sets that differ only in the names of like bands would crowd the others out.
        rates = self.rates(self.sets)
        _, distinct = np.unique(rates.toarray().round(9), axis=0, return_index=True)
        worth = rates @ prices
        ranked = distinct[np.argsort(-worth[distinct], kind="stable")]
        return self.sets[np.unique(np.concatenate([*kept, ranked[:_KEPT]]))]

    def schedule(self, sets: sparse.csr_array, carried: np.ndarray) -> Schedule:
        """Return a schedule over these sets for the sessions that are `carried`."""
        if not carried.any():
            return NO_SCHEDULE
        plan = route(self.network, self.sessions, self.rates(sets), carried)
        return schedule_of(self.network, sets, plan.shares, plan.flows)

    def feasibility(self, time_limit: float) -> np.ndarray:
        """Return whether each subset of the sessions, as a bit mask, can be carried in full.

        The largest undecided subset is tried next. If it fits, so do its subsets. If not, the link
        prices give each session a cost, and rule out subsets that cost more than all the time.
        """
        count = len(self.sessions)
        deadline = Deadline(time_limit)
        subsets = np.arange(1 << count)
        members = subsets[:, None] >> np.arange(count) & 1
        fits = subsets == 0
        undecided = subsets > 0
        work = "finding the sessions that fit together"
        with progress_bar(work, len(fits), True, delay=5) as show:
            while undecided.any():
                subset = (members.sum(axis=1) * undecided).argmax()
                plan, finished = self.relax(np.ones(count), members[subset], deadline)
                if not finished:
                    raise deadline.overrun(work)
                carried = (plan.levels >= FULL) @ (1 << np.arange(count))
                fits |= (subsets & ~carried) == 0
                costs = cheapest_paths(self.network, self.sessions, plan.link_prices)[0]
                spent = members @ costs.clip(max=1e9)  # 0 times ∞ would be NaN
                undecided &= ~fits & (spent <= plan.time_price * (1 + 1e-6) + 1e-9)
                undecided[subset] = False
                show(len(fits) - undecided.sum())
        return fits

    def _add_better_sets(self, plan: Plan | PathPlan) -> bool:
        """Add sets that are worth more than their time, and return whether there were any."""
        candidates = self._pool
        rates = self._pool_rates
        if candidates is None or rates is None:
            found = valuable_sets(
                self.network, self._supply, plan.link_prices, _SETS_A_PASS, self._streams
            )
            candidates = sparse.csr_array(np.unique(found, axis=0))
            rates = self.rates(candidates)
        worth = rates @ plan.link_prices
        best = np.argsort(-worth, kind="stable")[:_SETS_A_PASS]
        best = best[worth[best] > plan.time_price * (1 + _GAIN) + 1e-6]
        if len(best):
            self._program.add_sets(rates[best])
            self.sets = sparse.vstack([self.sets, candidates[best]], format="csr")
        return len(best) > 0
