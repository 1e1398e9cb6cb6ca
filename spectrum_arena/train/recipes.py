"""Tuned training defaults. A scenario gets its model's, then those under its own name."""

from dataclasses import dataclass, field, replace
from typing import Any

from spectrum_arena._support.errors import whole_number
from spectrum_arena.agents.algorithms import algorithm_for
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.envs import Scenario

MAX_STEPS = 10**12


@dataclass(frozen=True)
class Recipe:
    """How to train. `curve_episodes` are played for each point of the learning curve."""

    algorithm: str = "ppo"
    steps: int = 1_000_000
    settings: dict[str, Any] = field(default_factory=dict)
    curve_episodes: int = 32


_TRADING = {"gamma": 0.6, "gae_lambda": 0.3, "log_std_init": -0.5, "slots": 128, "batch_size": 1024}
_BIDDING = {"gamma": 1.0, "gae_lambda": 0.8, "n_steps": 32, "batch_size": 1024}
_SEALED_BID = Recipe(
    "ppo", 400_000, {"gamma": 0.0, "log_std_init": -1.0, "n_steps": 32, "net_arch": [32, 32]}
)
_BY_MODEL = {
    "hotspot": Recipe(
        "maskable-ppo",
        1_000_000,
        {
            "gamma": 0.98,
            "gae_lambda": 0.5,
            "ent_coef": 0.003,
            "learning_rate": 8e-3,
            "n_epochs": 3,
            "net_arch": [32, 32],
        },
        curve_episodes=16,
    ),
    "market": Recipe("ppo", 600_000, _TRADING),
    "dpass": Recipe("ppo", 600_000, _BIDDING, curve_episodes=500),
    "mesh-auction": _SEALED_BID,
    "mesh-tost": _SEALED_BID,
    "mesh-admission": Recipe(
        "maskable-ppo", 600_000, _BIDDING | {"ent_coef": 0.01}, curve_episodes=500
    ),
    "sps": Recipe(
        "ppo", 600_000, {"gamma": 0.0, "log_std_init": -1.0, "n_steps": 32, "batch_size": 1024}
    ),
}
# A step among 99 experts costs forty times one of `market-small`.
_LARGE_MARKET = Recipe(
    "ppo",
    100_000,
    _TRADING | {"slots": 32, "batch_size": 256, "learning_rate": 1e-3},
    curve_episodes=4,
)
_BY_SCENARIO = {"market-large": _LARGE_MARKET, "market-paper": _LARGE_MARKET}


def recipe_for(
    scenario: Scenario, algorithm: str | None, steps: int | None, settings: dict[str, Any] | None
) -> Recipe:
    """The defaults, with whatever the user chose laid over them."""
    tuned = _BY_SCENARIO.get(scenario.name) or _BY_MODEL.get(scenario.model, Recipe())
    name = algorithm or tuned.algorithm
    general = algorithm_for(name, interface_of(scenario))
    # The tuning was done with PPO; other algorithms take only what carries over.
    carried = ("gamma",) if general.off_policy else ("gamma", "ent_coef", "log_std_init")
    kept = {key: value for key, value in tuned.settings.items() if "ppo" in name or key in carried}
    merged = general.settings | kept | (settings or {})
    whole_number("slots", merged["slots"], 1, 65_536)
    steps = round(tuned.steps * general.pace) if steps is None else steps
    steps = whole_number("steps", steps, 1, MAX_STEPS)
    return replace(tuned, algorithm=name, steps=steps, settings=merged)
