"""Training defaults. They go by a scenario's settings, never by its name."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Recipe:
    """How to train. `curve_episodes` make each point of the curve, and `episodes` a result.

    `plain` is for when this one's `network` or `learners` can't be had: with another algorithm, a
    network of the user's own shape, or a single seat.
    """

    algorithm: str = "ppo"
    steps: int = 1_000_000
    settings: dict[str, Any] = field(default_factory=dict)
    curve_episodes: int = 32
    episodes: int = 100
    plain: "Recipe | None" = None


SHORT_EPISODES = {"gamma": 1.0, "n_steps": 32, "batch_size": 1024}
ONE_SHOT = {"gamma": 0.0, "log_std_init": -1.0, "n_steps": 32}
