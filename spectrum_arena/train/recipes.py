"""Tuned training defaults. They go by a scenario's model and settings, never by its name."""

from dataclasses import dataclass, field, replace
from typing import Any

from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena.agents.algorithms import algorithm_for
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.envs import Scenario

MAX_STEPS = 10**12


@dataclass(frozen=True)
class Recipe:
    """How to train. `curve_episodes` make each point of the curve, and `episodes` a result."""

    algorithm: str = "ppo"
    steps: int = 1_000_000
    settings: dict[str, Any] = field(default_factory=dict)
    curve_episodes: int = 32
    episodes: int = 100


_TRADING = {"gamma": 0.6, "gae_lambda": 0.3, "log_std_init": -0.5, "slots": 128, "batch_size": 1024}
_SHORT_EPISODES = {"gamma": 1.0, "n_steps": 32, "batch_size": 1024}
_ONE_SHOT = {"gamma": 0.0, "log_std_init": -1.0, "n_steps": 32}
_SEALED_BID = Recipe("ppo", 300_000, _ONE_SHOT | {"net_arch": [32, 32]}, episodes=500)
_BY_MODEL = {
    "hotspot": Recipe(
        "maskable-ppo",
        1_500_000,
        {
            "gamma": 0.98,
            "gae_lambda": 0.5,
            "ent_coef": 0.02,  # with less, it settles early on near-tied choices
            "learning_rate": 8e-3,
            "n_epochs": 3,
            "net_arch": [32, 32],
        },
        curve_episodes=16,
    ),
    "market": Recipe("ppo", 600_000, _TRADING, episodes=300),
    "dpass": Recipe("ppo", 800_000, _SHORT_EPISODES, curve_episodes=500, episodes=5000),
    "sps": Recipe(
        "ppo",
        800_000,
        _ONE_SHOT | {"batch_size": 1024, "log_std_init": -1.4, "net_arch": [64, 64, 64]},
        episodes=200,
    ),
    "mesh-auction": _SEALED_BID,
    "mesh-tost": _SEALED_BID,
    "mesh-admission": Recipe(
        "maskable-ppo",
        400_000,
        _SHORT_EPISODES | {"ent_coef": 0.01},
        curve_episodes=500,
        episodes=2000,
    ),
}
# A step among 99 experts costs twenty times one of `market-small`.
_LARGE_MARKET = Recipe(
    "ppo",
    60_000,
    _TRADING | {"slots": 32, "batch_size": 256, "learning_rate": 1e-3},
    curve_episodes=2,
    episodes=40,
)
# A short-sighted learner sells everything that it owns.
_PERMANENT_SALES = {"gamma": 0.99, "gae_lambda": 0.95, "learning_rate": 3e-4}
# Without a discount, the learner bids timidly and never finds that locking early pays.
_CONTINUOUS_BIDS = _SHORT_EPISODES | {"gamma": 0.7, "gae_lambda": 0.9, "log_std_init": -0.5}


def tuned_recipe(scenario: Any) -> Recipe:
    recipe = _BY_MODEL.get(scenario.model, Recipe())
    if scenario.model == "hotspot" and not scenario.memoryless:
        return replace(recipe, steps=3_000_000, episodes=2000)
    if scenario.model == "dpass" and scenario.actions == "continuous":
        return replace(recipe, steps=1_000_000, settings=_CONTINUOUS_BIDS)
    if scenario.model == "market":
        recipe = _LARGE_MARKET if scenario.users * scenario.channels > 1000 else recipe
        if scenario.tenure == "permanent":
            return replace(recipe, settings=recipe.settings | _PERMANENT_SALES)
    return recipe


def recipe_for(
    scenario: Scenario, algorithm: str | None, steps: int | None, settings: dict[str, Any] | None
) -> Recipe:
    """The defaults, with whatever the user chose laid over them."""
    tuned = tuned_recipe(scenario)
    name = algorithm or tuned.algorithm
    general = algorithm_for(name, interface_of(scenario))
    # The tuning was done with PPO; other algorithms take only what carries over.
    carried = ("gamma",) if general.off_policy else ("gamma", "ent_coef", "log_std_init")
    kept = {key: value for key, value in tuned.settings.items() if "ppo" in name or key in carried}
    chosen = _recordable(settings or {})
    nested = chosen.get("policy_kwargs")
    replaced = nested if isinstance(nested, dict) else {}
    defaults = general.settings | kept
    merged = {key: value for key, value in defaults.items() if key not in replaced} | chosen
    whole_number("slots", merged["slots"], 1, 65_536)
    steps = round(tuned.steps * general.pace) if steps is None else steps
    steps = whole_number("steps", steps, 0, MAX_STEPS)
    return replace(tuned, algorithm=name, steps=steps, settings=merged)


def _recordable(settings: dict[str, Any]) -> dict[str, Any]:
    """With torch's activation class, which SB3's users are used to giving, as its name."""
    settings = dict(settings)
    activation, nested = settings.get("activation_fn"), settings.get("policy_kwargs")
    if isinstance(activation, type) and activation.__module__.startswith("torch.nn."):
        settings["activation_fn"] = activation.__name__
    if isinstance(nested, dict):
        for key in nested.keys() & settings.keys():
            raise InputError(f"{key} is given twice, once in policy_kwargs")
        settings["policy_kwargs"] = _recordable(nested)
    return settings
