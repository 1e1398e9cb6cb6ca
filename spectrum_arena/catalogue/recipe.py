"""Training defaults. They go by a scenario's settings, never by its name."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Recipe:
    """How to train. `curve_episodes` make each point of the curve, and `episodes` a result.

    `fallback` is for where this one doesn't apply: with another algorithm than PPO, a plain network
    of the user's own shape, or fewer than `least_steps` steps. `tracks` has the recipes for
    "compete" and "cooperate", if they differ. `settings` are the algorithm's hyperparameters.
    """

    algorithm: str = "ppo"
    steps: int = 1_000_000
    settings: dict[str, Any] = field(default_factory=dict)
    curve_episodes: int = 32
    episodes: int = 100
    fallback: "Recipe | None" = None
    least_steps: int = 0
    tracks: "dict[str, Recipe]" = field(default_factory=dict)


SHORT_EPISODES = {"gamma": 1.0, "n_steps": 32, "batch_size": 1024}
ONE_SHOT = {"gamma": 0.0, "log_std_init": -1.0, "n_steps": 32}
