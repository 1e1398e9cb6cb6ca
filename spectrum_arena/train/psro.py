"""Training against a growing population of earlier policies (PSRO), among equal seats."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena.agents.network import POLICY_FILE, StoredPolicy
from spectrum_arena.agents.population import Population, symmetric_equilibrium
from spectrum_arena.agents.team import Team
from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.envs import Predictor, Scenario, seeds
from spectrum_arena.envs.lineup import play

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
        self, learner: "Learner", population: Population, scenario: Scenario, episodes: int
    ) -> None:
        super().__init__([learner])
        self._population, self._scenario, self._episodes = population, scenario, episodes
        self._payoffs: dict[tuple[Predictor, Predictor], float] = {}

    def learn(self, until: int, go_on: Callable[[], bool]) -> None:
        (learner,) = self.learners
        for generation in range(1, GENERATIONS + 1):
            share = -(-until * generation // GENERATIONS)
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
        population = self._population
        if len(population.members) < _MOST_MEMBERS:
            population.members.append(learner.policy())
        else:  # only an extended run gets here
            population.members[int(population.weights.argmin())] = learner.policy()
        table = [
            [self._payoff(member, rival) for rival in population.members]
            for member in population.members
        ]
        population.weights = symmetric_equilibrium(np.array(table))

    def _payoff(self, member: Predictor, rival: Predictor) -> float:
        scenario = self._scenario
        if (member, rival) not in self._payoffs:
            table = [member, *[rival] * (len(interface_of(scenario).agents) - 1)]
            answers = Answers(scenario)
            if exact := answers.exact_metrics(table):
                earned = exact[answers.figure]
            else:
                kind = model_of(scenario).simulator
                played = play(kind, scenario, table, self._episodes, seeds.VALIDATION)
                earned = played.returns[:, 0].mean()
            self._payoffs[member, rival] = float(earned)
        return self._payoffs[member, rival]
