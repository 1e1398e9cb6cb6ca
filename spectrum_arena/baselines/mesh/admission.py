"""Chapter 3: which sessions to admit, when the supply of spectrum is uncertain."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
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
    """An admission is a choice of sessions, with a schedule that carries them.

    Attributes:
        revenue: The sum of the admitted sessions' bids.
        admitted: The admitted sessions' numbers.
        schedule: A schedule that carries them.
        finished: False if the time limit cut the method short.
        optimal: Whether it is proven best over all schedules, not only over the pool's sets.
        bound: A revenue that no schedule exceeds.
    """

    revenue: float
    admitted: list[int]
    schedule: Schedule
    finished: bool
    optimal: bool
    bound: float = math.inf

    @property
    def gap(self) -> float:
        """Return the share of `bound` that is not earned, the most that is left to gain."""
        return 1 - self.revenue / self.bound if self.bound else 0.0


class AdmissionProblem:
    """Builds the pool of independent sets and solves the LP relaxation; its methods then admit.

    Args:
        network: The network that carries the sessions.
        sessions: Each session's (source, destination, rate).
        bids: Each session's bid.
        confidence: α, the chance that a link gets the supply it counts on.
        availability: ξ, the scale of free time, for all bands or for each.
        sets: Whether sets are "generated" or "sampled" when there are too many to list.
        samples: A network with at most this many maximal sets uses them all.
        seed: The seed that draws the sets.
        time_limit: The seconds allowed, or None for no limit.
        progress: Whether to show a progress bar.

    Attributes:
        relaxation: The revenue if sessions may be carried in part.
        levels: The share of each session that the relaxation carries.
        is_bound: Whether `relaxation` bounds the revenue. An LP over only some of the sets does
            not. `bound` always does.
        set_count: The number of sets in the pool.
        finished: False if the time limit cut the work short.

    Raises:
        InputError: If there is no session, or an argument is invalid.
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
        """Return the problem of a scenario's network and sessions, with these bids.

        `bids`, `time_limit`, `progress` and the errors are those of the class.
        """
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
        """Return a revenue that no admission exceeds, under any schedule."""
        if self.is_bound:
            return self.relaxation
        scheduler = self._scheduler
        scaled = revenue_bound(scheduler.network, scheduler.sessions, self._supply, self._weights)
        return max(scaled * float(self._bids.max()), self.relaxation)

    def milp(self, time_limit: float | None = None) -> Admission:
        """Admit by the exact integer program over the pool, equations (3.13) to (3.19).

        Args:
            time_limit: The seconds allowed, after which the best admission found is returned.
        """
        deadline = Deadline(time_limit)
        scheduler = self._scheduler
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
        """Admit by the relax-and-fix heuristic that goes by bid over rate.

        Args:
            time_limit: The seconds allowed, after which the best admission found is returned.
        """
        heuristic = partial(relax_and_fix.brf, self._ratios)
        return self._admit(heuristic, time_limit)

    def crf(self, time_limit: float | None = None) -> Admission:
        """Admit by the coarse-grained relax-and-fix heuristic.

        Args:
            time_limit: The seconds allowed, after which the best admission found is returned.
        """
        heuristic = partial(relax_and_fix.crf, self._ratios, self._bids, self.levels)
        return self._admit(heuristic, time_limit)

    def _admit(
        self, method: Callable[[relax_and_fix.Solver], np.ndarray], time_limit: float | None
    ) -> Admission:
        deadline = Deadline(time_limit)
        proofs = []
        scheduler = self._scheduler
        rates = scheduler.rates(self._sets)
        windows = WindowSolver(scheduler.network, scheduler.sessions, rates, self._weights)

        def solve(fixed: np.ndarray, whole: np.ndarray) -> np.ndarray | None:
            levels, proven = windows.best(fixed, whole, deadline)
            proofs.append(proven)
            return levels

        return self._admission(method(solve), all(proofs))

    def _admission(self, chosen: np.ndarray, proven: bool, exact: bool = False) -> Admission:
        admitted = chosen & (self._bids > 0)
        finished = proven and self.finished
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
