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
    """Find the weights trained for this track, or else those of the first track that has any."""
    for candidate in (track, *TRACKS):
        path = place_for(scenario, name, candidate)
        if path is not None and path.is_file():
            return path
    return None


def place_for(scenario: str, name: str, track: str) -> Path | None:
    """Return where a track's weights ship, whether or not they do."""
    suffix = ".npz" if track == CONTROL else f".{track}.npz"
    return shipped_file(scenario, name, suffix)


def fits(scenario: Scenario, name: str) -> bool:
    """Say whether weights ship under this scenario's name, and it still has their spaces."""
    if file_for(scenario.name, name) is None:
        return False
    try:
        changed = interface_of(scenario)
        shipped = interface_of(shipped_scenario(scenario.name))
    except TooLargeError:
        return False
    same_size = changed.observation_space.shape == shipped.observation_space.shape
    return same_size and changed.action_space == shipped.action_space


def policy(scenario: Scenario, name: str, track: str) -> Predictor:
    return copy(_load(file_for(scenario.name, name, track)))
