"""The results that the exact solvers return."""

from dataclasses import dataclass

import numpy as np

from spectrum_arena.envs import Predictor


@dataclass(frozen=True)
class BestResponse:
    """A best response is the way of playing that earns one seat the most.

    Attributes:
        profit: What the seat then earns per unit time.
        policy: The policy that earns it.
    """

    profit: float
    policy: Predictor


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """In an equilibrium, no seat can gain much by changing its own policy.

    Attributes:
        profits: Each seat's profit per unit time.
        policies: Each seat's policy, which may be randomised.
        gains: What a best response would add to each seat's profit.
    """

    profits: np.ndarray
    policies: tuple[Predictor, ...]
    gains: np.ndarray
