"""What the exact solvers give."""

from dataclasses import dataclass

import numpy as np

from spectrum_arena.envs import Predictor


@dataclass(frozen=True)
class BestResponse:
    profit: float
    policy: Predictor


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """`gains` is what each seat's best response would add. The policies are randomised."""

    profits: np.ndarray
    policies: tuple[Predictor, ...]
    gains: np.ndarray
