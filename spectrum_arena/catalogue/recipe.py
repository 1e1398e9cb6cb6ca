"""Training defaults. They go by a scenario's settings, never by its name."""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Recipe:
    """How to train. `curve_episodes` make each point of the curve, and `episodes` a result.

    `fallback` is for where this one doesn't apply: with another algorithm than PPO, another kind
    of network, `slots` that may not hold its groups, or fewer than `least_steps` steps. `tracks`
    has the recipes of the tracks that differ. `settings` are the algorithm's hyperparameters.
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
# For a queue of customers. With less entropy, it settles early between near-tied choices.
CUSTOMERS = {
    "gamma": 0.99,
    "gae_lambda": 0.3,
    "ent_coef": 0.03,
    "learning_rate": 6e-3,
    "n_epochs": 2,
    "slots": 512,
    "batch_size": 4096,
    "net_arch": [64, 64],
}
GROUPS = {"group_size": 8, "falling_entropy": True, "standardise": True}
# Where a step is cheaper than an update, each transition is used once.
CHEAP_STEPS = GROUPS | {
    "centre_rewards": True,
    "slots": 1024,
    "n_steps": 32,
    "n_epochs": 1,
    "batch_size": 4096,
    "learning_rate": 3e-3,
    "net_arch": [64, 64],
}


def longer(quick: Recipe, steps: int, settings: dict[str, Any]) -> Recipe:
    """A recipe that ends higher than `quick`, and starts slower."""
    settings = quick.settings | settings
    return replace(quick, steps=steps, settings=settings, fallback=quick, least_steps=steps // 4)
