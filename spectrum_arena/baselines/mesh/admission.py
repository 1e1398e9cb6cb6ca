"""Chapter 3: which sessions to admit, when the supply of spectrum is uncertain."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spectrum_arena._support.arrays import amounts
from spectrum_arena._support.errors import InputError
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.baselines.mesh import relax_and_fix
from spectrum_arena.baselines.mesh.revenue_bound import revenue_bound
from spectrum_arena.baselines.mesh.windows import WindowSolver
from spectrum_arena.envs.mesh import AdmissionScenario, Network, Schedule
from spectrum_arena.envs.mesh.admission.scheduler import Scheduler, SetMethod
from spectrum_arena.envs.mesh.network.flows import checked_sessions, flow_rows
from spectrum_arena.envs.mesh.network.supply import uncertain_supply
from spectrum_arena.envs.mesh.scheduling.integer_programs import Deadline, IntegerProgram, forms


@dataclass(frozen=True)
class Admission:
    """The admitted sessions, their bids' sum as `revenue`, and a schedule that carries them.

    `finished` is False if the time limit cut the method short. `optimal` means proven best over
    all schedules, and not only over the sets in the pool. No schedule earns more than `bound`.
    """

    revenue: float
    admitted: list[int]
    schedule: Schedule
    finished: bool
    optimal: bool
    bound: float = math.inf

    @property
    def gap(self) -> float:
        """The share of `bound` that is not earned: at most what a better admission would add."""
        return 1 - self.revenue / self.bound if self.bound else 0.0


class AdmissionProblem:
    """Builds the pool of independent sets and solves the LP relaxation; its methods then admit.

    `relaxation` is an upper bound on revenue only if `is_bound`: an LP over some of the sets is
    none. `bound` always is one. `confidence` is α, and `availability` each band's ξ. The `sessions`
    on the `network` have one of the `bids` each. Up to `samples` maximal sets are all used; past
    that, `sets` are "generated", or "sampled" with `seed`. `time_limit` is in seconds, and
    `progress` shows a bar.
    """

    def __init__(
        self,
        network: Network,
        sessions: Iterable[Sequence[float]],
        bids: ArrayLike,
        *,
        confidence: float = 0.85,
        availability: ArrayLike = 1.0,
        sets: SetMethod = "generated",
        samples: int = 10_000,
        seed: int = 0,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> None:
        wanted = checked_sessions(network, sessions)
        deadline = Deadline(time_limit)
        if not wanted:
            raise InputError("sessions: there must be at least one")
        self._bids = amounts("bids", bids, len(wanted))
        self._ratios = self._bids / [session.rate for session in wanted]
        self._weights = self._bids / (self._bids.max() or 1)
        self._supply = supply = uncertain_supply(network, confidence, availability)
        with progress_bar("independent sets and the relaxation", None, progress):
            self._scheduler = scheduler = Scheduler(
                network, wanted, supply, sets, samples, seed, by_paths=True
            )
            plan, finished = scheduler.relax(self._weights, deadline=deadline)
            self._sets = scheduler.working_sets(self._weights, plan, deadline)
        self.finished = finished and deadline.left > 0
        self.levels = plan.levels
        self.relaxation = float(self._bids @ plan.levels)
        self.is_bound = scheduler.complete and self.finished
        self.set_count = self._sets.shape[0]

    @classmethod
    def of(
        cls,
        scenario: AdmissionScenario,
        bids: ArrayLike,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> Self:
        return cls(
            scenario.network,
            scenario.demands,
            bids,
            **scenario.model_dump(include={"confidence", "availability", "sets", "samples"}),
            seed=scenario.network_seed,
            time_limit=time_limit,
            progress=progress,
        )

    @cached_property
    def bound(self) -> float:
        """A revenue that no admission exceeds, under any schedule."""
        if self.is_bound:
            return self.relaxation
        known = (self._scheduler.network, self._scheduler.sessions, self._supply, self._weights)
        return max(revenue_bound(*known) * float(self._bids.max()), self.relaxation)

    def milp(self, time_limit: float | None = None) -> Admission:
        """The exact integer program over the pool: equations (3.13) to (3.19)."""
        deadline, scheduler = Deadline(time_limit), self._scheduler
        program = IntegerProgram()
        balance, load = flow_rows(scheduler.network, scheduler.sessions)
        flows = program.variables(balance.shape[1] - len(self._bids))
        levels = program.variables(len(self._bids), 1, whole=True)
        shares = program.variables(self.set_count)
        unknowns = [*flows, *levels, *shares]
        program.require(row == 0 for row in forms(balance, unknowns))
        overload = sparse.hstack([load, -scheduler.rates(self._sets).T])
        program.require(row <= 0 for row in forms(overload, unknowns))
        program.require(row <= 1 for row in forms(np.ones((1, len(shares))), shares))
        best, proven = program.maximise(self._weights, levels, levels, deadline)
        admitted = np.zeros(len(self._bids), bool) if best is None else best > 0.5
        return self._admission(admitted, proven, exact=True)

    def brf(self, time_limit: float | None = None) -> Admission:
        """The relax-and-fix heuristic that goes by bid over rate."""
        return self._admit(lambda solve: relax_and_fix.brf(self._ratios, solve), time_limit)

    def crf(self, time_limit: float | None = None) -> Admission:
        """The coarse-grained relax-and-fix heuristic."""
        known = (self._ratios, self._bids, self.levels)
        return self._admit(lambda solve: relax_and_fix.crf(*known, solve), time_limit)

    def _admit(
        self, method: Callable[[relax_and_fix.Solver], np.ndarray], time_limit: float | None
    ) -> Admission:
        deadline, proofs, scheduler = Deadline(time_limit), [], self._scheduler
        rates = scheduler.rates(self._sets)
        windows = WindowSolver(scheduler.network, scheduler.sessions, rates, self._weights)

        def solve(fixed: np.ndarray, whole: np.ndarray) -> np.ndarray | None:
            levels, proven = windows.best(fixed, whole, deadline)
            proofs.append(proven)
            return levels

        return self._admission(method(solve), all(proofs))

    def _admission(self, chosen: np.ndarray, proven: bool, exact: bool = False) -> Admission:
        admitted, finished = chosen & (self._bids > 0), proven and self.finished
        revenue = float(self._bids @ admitted)
        optimal = exact and finished and self._scheduler.complete
        return Admission(
            revenue,
            np.flatnonzero(admitted).tolist(),
            self._scheduler.schedule(self._sets, admitted),
            finished,
            optimal,
            revenue if optimal else max(self.bound, revenue),
        )
