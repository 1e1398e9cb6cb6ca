"""The market's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.envs.market import MarketScenario

_TRADING = {"gamma": 0.6, "gae_lambda": 0.3, "log_std_init": -0.5, "slots": 128, "batch_size": 1024}
_SMALL = Recipe("ppo", 600_000, _TRADING, episodes=300)
# A step among 99 experts costs twenty times one of `market-small`.
_LARGE = Recipe(
    "ppo",
    60_000,
    _TRADING | {"slots": 32, "batch_size": 256, "learning_rate": 1e-3},
    curve_episodes=2,
    episodes=40,
)
# A short-sighted learner sells everything that it owns.
_PERMANENT_SALES = {"gamma": 0.99, "gae_lambda": 0.95, "learning_rate": 3e-4}


def tuned(scenario: MarketScenario) -> Recipe:
    recipe = _LARGE if scenario.users * scenario.channels > 1000 else _SMALL
    if scenario.tenure == "permanent":
        return replace(recipe, settings=recipe.settings | _PERMANENT_SALES)
    return recipe
