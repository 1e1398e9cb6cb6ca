"""The results that the exact solvers return."""

import math
from dataclasses import dataclass, field

import numpy as np

from spectrum_arena.envs import Predictor


@dataclass(frozen=True)
class BestResponse:
    """A best response is the way of playing that earns one seat the most.

    Attributes:
        profit: What the seat then earns per unit time.
        policy: The policy that earns it.
        objective: What the seat earns of the scenario's objective. It is the profit if there is
            none, and NaN if the solver doesn't follow it.
    """

    profit: float
    policy: Predictor
    objective: float = field(default=math.nan, kw_only=True)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """In an equilibrium, no seat can gain much by changing its own policy.

    Attributes:
        profits: Each seat's profit per unit time.
        policies: Each seat's policy, which may be randomised.
        gains: What a best response would add to each seat's profit, or to its objective if the
            solver follows one.
    """

    profits: np.ndarray
    policies: tuple[Predictor, ...]
    gains: np.ndarray
