"""Recipes for training. They go by a scenario's settings, never by its name."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from spectrum_arena.catalogue.tracks import CONTROL

SHORT = "short"  # names the recipe with a plain network and no groups, which learns sooner


@dataclass(frozen=True)
class Recipe:
    """How to train: an `algorithm`, its `steps`, and its hyperparameters as `settings`.

    `curve_episodes` make each point of the curve, and `episodes` a result. `tracks` has the
    recipes of the tracks that differ.

    A `fallback` takes this recipe's place with another algorithm than PPO, another kind of network,
    other `slots` than its groups were made for, or fewer than `least_steps` steps. No built-in
    recipe has one.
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
