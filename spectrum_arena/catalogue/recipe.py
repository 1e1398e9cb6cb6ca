"""Recipes for training. They go by a scenario's settings, never by its name."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from spectrum_arena.catalogue.tracks import CONTROL

SHORT = "short"  # names the recipe with a plain network and no groups, which learns sooner


@dataclass(frozen=True)
class Recipe:
    """A set of hyperparameters for training, like one block of RL Zoo's `hyperparams/ppo.yml`.

    Attributes:
        algorithm: The algorithm that the settings were tuned with.
        steps: The agent steps of a run, which RL Zoo calls `n_timesteps`.
        settings: The hyperparameters. `slots` is RL Zoo's `n_envs`. Those left out have the
            algorithm's general values, in `agents/algorithms.py`.
        curve_episodes: The episodes for each point of the learning curve.
        episodes: The episodes for a result.
        fallback: Takes this recipe's place with another algorithm than PPO, another kind of
            network, or other `slots` than its groups were made for. No built-in recipe has one.
        least_steps: With fewer steps than this, the fallback is used too.
        tracks: The recipes of the tracks that differ.
    """

    algorithm: str = "ppo"
    steps: int = 1_000_000
    settings: dict[str, Any] = field(default_factory=dict)
    curve_episodes: int = 32
    episodes: int = 100
    fallback: "Recipe | None" = None
    least_steps: int = 0
    tracks: "dict[str, Recipe]" = field(default_factory=dict)


@dataclass(frozen=True)
class RecipeTable:
    """A model's `recipe`, made from a function that gives all of a scenario's recipes by name.

    The names are `short` and those of the tracks. Only `control` is required.
    """

    by_name: Callable[[Any], dict[str, Recipe]]

    def __call__(self, scenario: Any) -> Recipe:
        """Return the recipe for `control`, with those of the other tracks as its `tracks`."""
        recipes = self.by_name(scenario)
        tracks = {name: recipes[name] for name in recipes if name not in (CONTROL, SHORT)}
        return replace(recipes[CONTROL], tracks=tracks)


def named_recipes(source: Callable[[Any], Recipe], scenario: Any) -> dict[str, Recipe]:
    """Return by name the recipes that a model's `recipe` has for the scenario."""
    if isinstance(source, RecipeTable):
        recipes = source.by_name(scenario)
    else:
        recipe = source(scenario)
        recipes = {CONTROL: recipe} | recipe.tracks
    return recipes | {SHORT: recipes.get(SHORT, recipes[CONTROL])}


def with_settings(recipe: Recipe, **settings: Any) -> Recipe:
    """Return the recipe with these settings added."""
    return replace(recipe, settings=recipe.settings | settings)
