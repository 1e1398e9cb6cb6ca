"""What the exact solvers give."""

from dataclasses import dataclass

import numpy as np

from spectrum_arena.envs import Predictor


@dataclass(frozen=True)
class BestResponse:
    """The `policy` that earns a seat the most, and that `profit` per unit time."""

    profit: float
    policy: Predictor


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Each seat's `profits`, randomised `policies`, and the `gains` of its best response."""

    profits: np.ndarray
    policies: tuple[Predictor, ...]
    gains: np.ndarray
