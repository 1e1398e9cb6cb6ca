"""The weights of a scenario's objective, as the solvers of leased channels read them."""

from typing import NamedTuple

import numpy as np

from spectrum_arena.envs import Scenario
from spectrum_arena.envs.leasing.rules import COUNTS, Rules
from spectrum_arena.envs.objectives import REWARD


class Weights(NamedTuple):
    """The weight on the reward and on each info. A count has one weight for each class.

    Attributes:
        given: Whether these are a user's weights. If not, they are 1 on the reward alone.
    """

    given: bool
    reward: float
    elapsed: float
    arrived: np.ndarray
    blocked: np.ndarray
    dropped: np.ndarray
    completed: np.ndarray
    quoted_level: float
    won: float

    def service_income(self, rules: Rules) -> np.ndarray:
        """Return what a customer of each class yields per unit time, by its chance to complete."""
        return self.completed * rules.service_rate

    def stakes(self, mean_bill: np.ndarray, highest_level: float = 0.0) -> np.ndarray:
        """Return the size of what one customer of each class can change, to scale tolerances."""
        counted = np.abs(self.blocked) + np.abs(self.dropped) + np.abs(self.completed)
        quoted = abs(self.won) + abs(self.quoted_level) * highest_level
        return abs(self.reward) * mean_bill + counted + quoted


def weights_for(scenario: Scenario, classes: int) -> Weights:
    """Return the scenario's weights. No solver follows a function, so that gives the reward's."""
    named = scenario.objective_weights
    if named is None or not scenario.has_objective:
        return reward_alone(classes)
    return _from_names(named, classes, given=True)


def reward_alone(classes: int) -> Weights:
    """Return the weights under which the objective is the profit."""
    return _from_names({REWARD: 1.0}, classes, given=False)


def _from_names(named: dict[str, float], classes: int, given: bool) -> Weights:
    counts = {}
    for count in COUNTS:
        counts[count] = np.array([named.get(f"{count}_{kind}", 0.0) for kind in range(classes)])
    return Weights(
        given=given,
        reward=named[REWARD],
        elapsed=named.get("elapsed", 0.0),
        quoted_level=named.get("quoted_level", 0.0),
        won=named.get("won", 0.0),
        **counts,
    )
