"""A run's recipe: its algorithm's general settings, the model's tuned ones, then the user's."""

from copy import deepcopy
from typing import Any

from spectrum_arena._support.errors import InputError, suggest, warn, whole_number
from spectrum_arena._support.settings import without_numpy
from spectrum_arena.agents.algorithms import TUNED_ALGORITHMS, Algorithm, algorithm_for
from spectrum_arena.catalogue.answers import require_track
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.catalogue.policies import SELF
from spectrum_arena.catalogue.recipe import SHORT, Recipe, named_recipes
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, COOPERATE
from spectrum_arena.envs import Scenario
from spectrum_arena.train.fallbacks import follow_fallbacks

MAX_STEPS = 10**12
INDEPENDENT, POPULATION = "independent", "population"
TOGETHER = (SELF, INDEPENDENT, POPULATION)  # the opponents that are learners too
# What an algorithm takes from a recipe that was tuned with another.
_CARRIED_OFF_POLICY = ("gamma",)
_CARRIED_ON_POLICY = ("gamma", "ent_coef", "log_std_init", "keep_limits")


def recipe_for(
    scenario: Scenario,
    algorithm: str | None,
    steps: int | None,
    settings: dict[str, Any] | None,
    opponents: Any = None,
    track: str | None = None,
) -> Recipe:
    """Look the recipe up, and lay the user's `steps` and `settings` over it.

    The setting `recipe` names the one to start from. No other setting bears on the lookup.
    """
    chosen = _recordable(without_numpy(settings or {}))
    if steps is not None:
        whole_number("steps", steps, 0, MAX_STEPS)
    _, recipe = look_up(scenario, track, algorithm, chosen.get("recipe"))
    algorithm = algorithm or recipe.algorithm
    if "recipe" not in chosen:
        recipe = follow_fallbacks(recipe, algorithm, steps, chosen)
    general = algorithm_for(algorithm, interface_of(scenario))
    defaults = general.settings | _asked_by(track, algorithm) | _carried(recipe, algorithm, general)
    if opponents in TOGETHER:
        defaults.pop("learners", None)
    merged = _overridden(deepcopy(defaults), chosen, general.central)
    whole_number("slots", merged["slots"], 1, 65_536)
    if recipe.settings.get("keep_limits") and "keep_limits" not in merged:
        warn(f"{algorithm} can't learn under the scenario's limits, so its policy may break them")
    if steps is None:
        steps = round(recipe.steps * general.pace)
    steps = whole_number("steps", steps, 0, MAX_STEPS)
    return Recipe(algorithm, steps, merged, recipe.curve_episodes, recipe.episodes)


def look_up(
    scenario: Scenario, track: str | None, algorithm: str | None, name: Any = None
) -> tuple[str, Recipe]:
    """Return the recipe that is named, or else that of the track and algorithm, with its name."""
    recipes = named_recipes(model_of(scenario).recipe, scenario)
    if name is None:
        name = track if track in recipes else CONTROL
        is_tuned = algorithm in (None, recipes[name].algorithm, *TUNED_ALGORITHMS)
        if not is_tuned and recipes[SHORT] is not recipes[CONTROL]:
            name = SHORT
    if not isinstance(name, str) or name not in recipes:
        raise InputError(f"{scenario.name} has no recipe {name!r}; {suggest(name, recipes)}")
    return name, recipes[name]


def _carried(recipe: Recipe, algorithm: str, general: Algorithm) -> dict[str, Any]:
    """Return those of the recipe's settings that hold for the algorithm."""
    if algorithm == recipe.algorithm or "ppo" in algorithm:
        return recipe.settings
    keys = _CARRIED_OFF_POLICY if general.off_policy else _CARRIED_ON_POLICY
    return {key: recipe.settings[key] for key in keys if key in recipe.settings}


def _overridden(defaults: dict[str, Any], chosen: dict[str, Any], central: bool) -> dict[str, Any]:
    """Return the defaults with the user's settings in their place."""
    nested = chosen.get("policy_kwargs")
    named = chosen | nested if isinstance(nested, dict) else chosen
    kept = {key: value for key, value in defaults.items() if key not in named}
    for key, cause in _ruled_out(named, central).items():
        if kept.get(key) in (True, "set"):
            warn(f"{cause} can't go with the recipe's {key}={kept.pop(key)}, so that is left out")
    # These would have nothing to act on.
    if not named.get("ent_coef", True):
        kept.pop("falling_entropy", None)
    if (kept | named).get("menu"):
        kept.pop("log_std_init", None)
    if "learners" in kept and isinstance(named.get("slots"), int):
        kept["learners"] = max(min(kept["learners"], named["slots"]), 1)
    return kept | chosen


def _ruled_out(named: dict[str, Any], central: bool) -> dict[str, str]:
    """Return the parts of a network that can't be built with the user's choices, and why."""
    causes: dict[str, str] = {}
    if central:
        causes |= dict.fromkeys(("network", "standardise", "menu"), "a central critic")
    if named.get("network") == "set":
        causes |= dict.fromkeys(("standardise", "menu"), "network=set")
    if named.get("use_sde"):
        causes |= dict.fromkeys(("network", "menu"), "use_sde")
    if "log_std_init" in named:
        causes["menu"] = "log_std_init"
    for key in ("standardise", "menu"):
        if named.get(key):
            causes["network"] = key
    widths = named.get("net_arch")
    if isinstance(widths, list | tuple) and len(widths) == 1:
        widths = widths[0]  # SB3's older spelling has the mapping in a list
    if isinstance(widths, dict) or widths in ([], ()):
        causes["network"] = "this net_arch"
    return causes


def _asked_by(track: str | None, algorithm: str) -> dict[str, Any]:
    if track == COMPETE and algorithm != "dqn":
        return {"randomised": True}  # an equilibrium may be mixed
    return {"reward_sharing": 1.0} if track == COOPERATE else {}


def opponents_on(scenario: Scenario, track: str | None, opponents: Any) -> Any:
    """The track's opponents, or those that were chosen if they fit it."""
    if track is None:
        return "expert" if opponents is None else opponents
    require_track(scenario, track, scored=False)
    fitting = ("expert",) if track == CONTROL else TOGETHER
    if opponents is not None and opponents not in fitting:
        raise InputError(f"on the track {track}, opponents must be {' or '.join(fitting)}")
    return opponents or fitting[0]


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
