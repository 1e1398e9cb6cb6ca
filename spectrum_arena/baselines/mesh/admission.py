"""Chapter 3: which sessions to admit, when the supply of spectrum is uncertain."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spectrum_arena._support.arrays import amounts
from spectrum_arena._support.errors import InputError
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.baselines.mesh import relax_and_fix
from spectrum_arena.envs.mesh import AdmissionScenario, Network, Schedule
from spectrum_arena.envs.mesh.admission.scheduler import Scheduler, SetMethod
from spectrum_arena.envs.mesh.network.flows import checked_sessions, flow_rows
from spectrum_arena.envs.mesh.network.supply import uncertain_supply
from spectrum_arena.envs.mesh.scheduling.integer_programs import (
    Deadline,
    IntegerProgram,
    Outcome,
    forms,
)


@dataclass(frozen=True)
class Admission:
    """The admitted sessions, the sum of their bids, and a schedule that carries them.

    `finished` is False if the time limit cut the method short. `optimal` means proven best over
    all schedules, and not only over the sets in the pool.
    """

    revenue: float
    admitted: list[int]
    schedule: Schedule
    finished: bool
    optimal: bool


class AdmissionProblem:
    """Builds the pool of independent sets and solves the LP relaxation; its methods then admit.

    `relaxation` is an upper bound on revenue only if `is_bound`: an LP over some of the sets is
    none. `confidence` is α, and `availability` each band's ξ.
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
        supply = uncertain_supply(network, confidence, availability)
        with progress_bar("independent sets and the relaxation", None, progress):
            self._scheduler = scheduler = Scheduler(network, wanted, supply, sets, samples, seed)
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
        keys = ("confidence", "availability", "sets", "samples")
        return cls(
            scenario.network,
            scenario.demands,
            bids,
            **{key: getattr(scenario, key) for key in keys},
            seed=scenario.network_seed,
            time_limit=time_limit,
            progress=progress,
        )

    def milp(self, time_limit: float | None = None) -> Admission:
        """The exact integer program over the pool."""

        def at_once(solve: relax_and_fix.Solver) -> np.ndarray:
            levels = solve(np.full(len(self._bids), np.nan), np.ones(len(self._bids), bool))
            return np.zeros(len(self._bids), bool) if levels is None else levels > 0.5

        return self._admit(at_once, time_limit, exact=True)

    def brf(self, time_limit: float | None = None) -> Admission:
        """The relax-and-fix heuristic that goes by bid over rate."""
        return self._admit(lambda solve: relax_and_fix.brf(self._ratios, solve), time_limit)

    def crf(self, time_limit: float | None = None) -> Admission:
        """The coarse-grained relax-and-fix heuristic."""
        known = (self._ratios, self._bids, self.levels)
        return self._admit(lambda solve: relax_and_fix.crf(*known, solve), time_limit)

    def _admit(
        self,
        method: Callable[[relax_and_fix.Solver], np.ndarray],
        time_limit: float | None,
        exact: bool = False,
    ) -> Admission:
        deadline, proofs = Deadline(time_limit), [self.finished]

        def solve(fixed: np.ndarray, whole: np.ndarray) -> np.ndarray | None:
            levels, proven = self._mixed_program(fixed, whole, deadline)
            proofs.append(proven)
            return levels

        admitted = method(solve) & (self._bids > 0)
        return Admission(
            float(self._bids @ admitted),
            np.flatnonzero(admitted).tolist(),
            self._scheduler.schedule(self._sets, admitted),
            finished=all(proofs),
            optimal=exact and all(proofs) and self._scheduler.complete,
        )

    def _mixed_program(self, fixed: np.ndarray, whole: np.ndarray, deadline: Deadline) -> Outcome:
        """Equations (3.13) to (3.19), without the sessions that are fixed at 0."""
        scheduler = self._scheduler
        program = IntegerProgram()
        kept = np.flatnonzero(fixed != 0)
        if not len(kept):
            return Outcome(np.zeros(len(fixed)), True)
        balance, load = flow_rows(
            scheduler.network, tuple(scheduler.sessions[each] for each in kept)
        )
        flows = program.variables(balance.shape[1] - len(kept))
        levels = [program.variables(1, 1, whole[each])[0] for each in kept]
        shares = program.variables(self.set_count)
        unknowns = [*flows, *levels, *shares]
        program.require(row == 0 for row in forms(balance, unknowns))
        program.require(
            row <= 0
            for row in forms(sparse.hstack([load, -scheduler.rates(self._sets).T]), unknowns)
        )
        program.require(row <= 1 for row in forms(np.ones((1, len(shares))), shares))
        program.require(
            level == 1 for level, each in zip(levels, kept, strict=True) if fixed[each] == 1
        )
        values, proven = program.maximise(self._weights[kept], levels, levels, deadline)
        return Outcome(None if values is None else np.bincount(kept, values, len(fixed)), proven)
