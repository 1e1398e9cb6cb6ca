"""A run's recipe: its algorithm's general settings, the model's tuned ones, then the user's."""

from dataclasses import replace
from typing import Any

from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena._support.settings import without_numpy
from spectrum_arena.agents.algorithms import algorithm_for
from spectrum_arena.catalogue.model import interface_of, require_track, tuned_recipe
from spectrum_arena.catalogue.policies import SELF
from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, COOPERATE
from spectrum_arena.envs import Scenario

MAX_STEPS = 10**12
INDEPENDENT, POPULATION = "independent", "population"
TOGETHER = (SELF, INDEPENDENT, POPULATION)  # the opponents that are learners too


def recipe_for(
    scenario: Scenario,
    algorithm: str | None,
    steps: int | None,
    settings: dict[str, Any] | None,
    opponents: Any = None,
    track: str | None = None,
) -> Recipe:
    """The defaults, with whatever the user chose laid over them."""
    tuned, chosen = tuned_recipe(scenario, track), _recordable(without_numpy(settings or {}))
    name = algorithm or tuned.algorithm
    if steps is not None:
        whole_number("steps", steps, 0, MAX_STEPS)
    while tuned.fallback and not _applies(tuned, name, steps, chosen):
        tuned = tuned.fallback
    general = algorithm_for(name, interface_of(scenario))
    # The tuning was done with PPO; other algorithms take only what carries over.
    carried = ("gamma",) if general.off_policy else ("gamma", "ent_coef", "log_std_init")
    kept = {key: value for key, value in tuned.settings.items() if "ppo" in name or key in carried}
    if opponents in TOGETHER:
        kept.pop("learners", None)
    elif "learners" in kept and isinstance(chosen.get("slots"), int):
        kept["learners"] = max(min(kept["learners"], chosen["slots"]), 1)
    nested = chosen.get("policy_kwargs")
    replaced = nested if isinstance(nested, dict) else {}
    defaults = general.settings | _asked_by(track, name) | kept
    if not chosen.get("ent_coef", True):
        defaults.pop("falling_entropy", None)
    if (defaults | chosen).get("menu"):
        defaults.pop("log_std_init", None)
    merged = {key: value for key, value in defaults.items() if key not in replaced} | chosen
    whole_number("slots", merged["slots"], 1, 65_536)
    steps = round(tuned.steps * general.pace) if steps is None else steps
    steps = whole_number("steps", steps, 0, MAX_STEPS)
    return replace(tuned, algorithm=name, steps=steps, settings=merged, fallback=None, tracks={})


def _applies(tuned: Recipe, algorithm: str, steps: int | None, chosen: dict[str, Any]) -> bool:
    """Whether the user's choices leave room for the recipe's network, groups and large updates."""
    if algorithm not in ("ppo", "maskable-ppo") or (
        steps is not None and steps < tuned.least_steps
    ):
        return False
    if "slots" in chosen and "group_size" not in chosen and "group_size" in tuned.settings:
        return False
    network = tuned.settings.get("network", "plain")
    if "network" in chosen and (network == "set" or chosen["network"] != network):
        return chosen["network"] == network
    shaping = {"policy_kwargs", "use_sde", "net_arch" if network == "set" else "log_std_init"}
    return not chosen.keys() & shaping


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
