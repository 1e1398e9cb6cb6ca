"""The provider's baselines in `mesh-admission`."""

from functools import lru_cache, partial
from typing import Literal

import numpy as np

from spectrum_arena.baselines.mesh import relax_and_fix
from spectrum_arena.baselines.mesh.values import final_sets, values_on_fixed_network
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.mesh import AdmissionScenario, AdmissionSimulator
from spectrum_arena.envs.mesh.admission import simulator as layout
from spectrum_arena.envs.mesh.admission.simulator import bids_of, feasibility_for
from spectrum_arena.envs.mesh.scheduling.schedule_lp import ScheduleProgram

Rule = Literal["milp", "first-come", "brf", "crf"]


class Provider(Policy):
    """`milp` completes the best set that fits, and `first-come` admits in order of arrival.

    `brf` and `crf` admit what the book's heuristics choose, and then whatever else still fits.
    Only `milp` follows the weights of the scenario's objective.
    """

    def __init__(self, scenario: AdmissionScenario, rule: Rule = "milp") -> None:
        super().__init__(AdmissionSimulator.interface_for(scenario))
        self._scenario = scenario
        self._rule = rule
        self._final_sets = final_sets(scenario).astype(float)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        blocks = observations.astype(float).reshape(len(observations), layout.BLOCKS, -1)
        bids = bids_of(self._scenario, blocks[:, layout.BID])
        if self._rule == "first-come":
            urgency = -blocks[:, layout.ARRIVAL]
        elif self._rule == "milp":
            keeps_admitted = blocks[:, layout.ADMITTED] @ (1 - self._final_sets.T) == 0
            values = values_on_fixed_network(self._scenario, bids)
            totals = np.where(keeps_admitted, values @ self._final_sets.T, -np.inf)
            urgency = self._final_sets[totals.argmax(axis=1)] + blocks[:, layout.BID] / 4
        else:
            chosen = [_heuristics(self._scenario).choice(self._rule, tuple(row)) for row in bids]
            urgency = np.array(chosen) + blocks[:, layout.BID] / 4
        return np.where(blocks[:, layout.OPEN] > 0.5, urgency, -np.inf).argmax(axis=1)


class _Heuristics:
    """Runs the book's heuristics in milliseconds, with the table in place of an integer solver."""

    def __init__(self, scenario: AdmissionScenario) -> None:
        fits, scheduler = feasibility_for(scenario)
        self._rates = np.array([session.rate for session in scenario.demands])
        self._fitting = np.flatnonzero(fits)[:, None] >> np.arange(len(self._rates)) & 1
        self._program = ScheduleProgram(scenario.network, scenario.demands)
        self._program.add_sets(scheduler.rates(scheduler.sets))
        self.choice = lru_cache(maxsize=8192)(self._choice)

    def _choice(self, rule: Rule, offers: tuple[float, ...]) -> np.ndarray:
        """Return whether the rule admits each session at these bids."""
        bids = np.array(offers)
        solve = partial(self._best_levels, bids)
        if rule == "brf":
            return relax_and_fix.brf(bids / self._rates, solve)
        relaxed = solve(np.full(len(bids), np.nan), np.zeros(len(bids), bool))
        assert relaxed is not None
        return relax_and_fix.crf(bids / self._rates, bids, relaxed, solve)

    def _best_levels(
        self, bids: np.ndarray, fixed: np.ndarray, whole: np.ndarray
    ) -> np.ndarray | None:
        """Try the fitting choices of the whole sessions, until the LPs' duals rule out the rest."""
        relaxed = np.isnan(fixed) & ~whole
        required = np.where(relaxed, 0, fixed)
        agrees = np.isnan(required) | (self._fitting == required)
        choices = self._fitting[agrees.all(axis=1)]
        if not len(choices):
            return None
        if not relaxed.any():
            return choices[(choices @ bids).argmax()]

        bounds = choices @ bids + bids @ relaxed
        best_levels = None
        best_value = -1.0
        while bounds.max() > best_value + 1e-7:
            index = bounds.argmax()
            choice = choices[index]
            plan = self._program.solve(bids, choice, choice + relaxed)
            if plan is not None:
                bounds = np.minimum(bounds, plan.value + (choices - choice) @ plan.margins)
                if plan.value > best_value:
                    best_levels = plan.levels
                    best_value = plan.value
            bounds[index] = -np.inf
        return best_levels


_heuristics = lru_cache(maxsize=8)(_Heuristics)
