"""The weights that ship with a scenario."""

from copy import copy
from functools import cache
from pathlib import Path

from spectrum_arena._registration import shipped_file
from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.agents.stored import load_policy
from spectrum_arena.catalogue.loading import shipped_scenario
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.tracks import CONTROL, TRACKS
from spectrum_arena.envs import Predictor, Scenario

NAMES = ("pretrained", "pretrained-v1")  # the best so far, and those of the first release
_load = cache(load_policy)


def file_for(scenario: str, name: str = "pretrained", track: str = CONTROL) -> Path | None:
    """The weights trained for this track, or else those of the first track that has any."""
    paths = [place_for(scenario, name, each) for each in (track, *TRACKS)]
    return next((path for path in paths if path and path.is_file()), None)


def place_for(scenario: str, name: str, track: str) -> Path | None:
    return shipped_file(scenario, name, ".npz" if track == CONTROL else f".{track}.npz")


def fits(scenario: Scenario, name: str) -> bool:
    """Whether weights ship under this scenario's name, and it still has their spaces."""
    if file_for(scenario.name, name) is None:
        return False
    try:
        changed, shipped = interface_of(scenario), interface_of(shipped_scenario(scenario.name))
    except TooLargeError:
        return False
    same_size = changed.observation_space.shape == shipped.observation_space.shape
    return same_size and changed.action_space == shipped.action_space


def policy(scenario: Scenario, name: str, track: str) -> Predictor:
    return copy(_load(file_for(scenario.name, name, track)))
