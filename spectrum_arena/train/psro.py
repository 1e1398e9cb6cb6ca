"""Training against a growing population of earlier policies (PSRO), among equal seats."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena.agents.network import POLICY_FILE, StoredPolicy
from spectrum_arena.agents.population import Population, symmetric_equilibrium
from spectrum_arena.agents.team import Team
from spectrum_arena.envs import Predictor, seeds
from spectrum_arena.envs.lineup import play
from spectrum_arena.train.resolved import ResolvedScenario

if TYPE_CHECKING:
    from spectrum_arena.agents.learner import Learner

GENERATIONS = 8
_MOST_MEMBERS = 12  # the equilibrium's search doubles with each


class PopulationTeam(Team):
    """One learner answers the `population`, and joins it at the end of each generation.

    The population is mixed by the equilibrium of the table of one member against another in all
    other seats. It is the object that the learner's environment seats, and changes in place.
    """

    def __init__(
        self, learner: "Learner", population: Population, resolved: ResolvedScenario, episodes: int
    ) -> None:
        super().__init__([learner])
        self._population = population
        self._resolved = resolved
        self._episodes = episodes
        self._payoffs: dict[tuple[Predictor, Predictor], float] = {}

    def learn(self, until: int, go_on: Callable[[], bool]) -> None:
        (learner,) = self.learners
        for generation in range(1, GENERATIONS + 1):
            share = math.ceil(until * generation / GENERATIONS)
            if learner.steps < share and go_on():
                learner.learn(share, go_on, generation / GENERATIONS)
                if learner.steps >= share:
                    self._admit(learner)

    def policies(self) -> list[StoredPolicy]:
        return [self._population]

    def save(self, folder: Path, resumable: bool) -> None:
        self.learners[0].save(folder, resumable)
        self._population.save(folder / POLICY_FILE)

    def _admit(self, learner: "Learner") -> None:
        """Add the learner's policy to the population, and mix the members anew."""
        population = self._population
        if len(population.members) < _MOST_MEMBERS:
            population.members.append(learner.policy())
        else:  # only an extended run gets here
            population.members[int(population.weights.argmin())] = learner.policy()
        size = len(population.members)
        payoffs = np.zeros((size, size))
        for row, member in enumerate(population.members):
            for column, rival in enumerate(population.members):
                if (member, rival) not in self._payoffs:
                    self._payoffs[member, rival] = self._measure_payoff(member, rival)
                payoffs[row, column] = self._payoffs[member, rival]
        population.weights = symmetric_equilibrium(payoffs)

    def _measure_payoff(self, member: Predictor, rival: Predictor) -> float:
        """Return what the member earns in the first seat, with the rival in all the others."""
        variants = self._resolved.variants
        return float(np.mean([self._payoff_in(each, member, rival) for each in variants]))

    def _payoff_in(self, resolved: ResolvedScenario, member: Predictor, rival: Predictor) -> float:
        seated = [member] + [rival] * (resolved.seat_count - 1)
        exact_metrics = resolved.answers.exact_metrics(seated)
        if exact_metrics:
            return float(exact_metrics[resolved.answers.figure])
        simulator = resolved.model.simulator
        played = play(simulator, resolved.scenario, seated, self._episodes, seeds.VALIDATION)
        return float(played.returns[:, 0].mean())
