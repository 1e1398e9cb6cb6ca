"""`Recipe.fallback` and `Recipe.least_steps`, for the users' models that set them."""

from typing import Any

from spectrum_arena.agents.algorithms import TUNED_ALGORITHMS
from spectrum_arena.catalogue.recipe import Recipe


def follow_fallbacks(
    recipe: Recipe, algorithm: str, steps: int | None, settings: dict[str, Any]
) -> Recipe:
    """Return the first recipe of the chain that leaves room for what the user chose."""
    while recipe.fallback and _falls_back(recipe, algorithm, steps, settings):
        recipe = recipe.fallback
    return recipe


def _falls_back(
    recipe: Recipe, algorithm: str, steps: int | None, settings: dict[str, Any]
) -> bool:
    if algorithm not in TUNED_ALGORITHMS:
        return True
    if steps is not None and steps < recipe.least_steps:
        return True
    own = {"network": "plain"} | recipe.settings
    changed = {key for key in settings if key not in own or settings[key] != own[key]}
    if "slots" in changed and "group_size" in own and "group_size" not in settings:
        return True
    if "network" in changed:
        return True
    if own["network"] == "set":
        return "network" not in settings and bool(
            changed & {"policy_kwargs", "use_sde", "net_arch"}
        )
    return bool(changed & {"policy_kwargs", "use_sde", "log_std_init"})
