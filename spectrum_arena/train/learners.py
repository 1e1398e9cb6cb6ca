"""Learners seated in a scenario, on episodes of their own."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError, require_extra, whole_number
from spectrum_arena.agents import Population, load_policy
from spectrum_arena.agents.algorithms import algorithm_for
from spectrum_arena.agents.network import seat_folder
from spectrum_arena.agents.team import Latest, Team
from spectrum_arena.baselines.generic import random_policy
from spectrum_arena.catalogue.environments import simulator
from spectrum_arena.catalogue.loading import load
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.policies import PolicyLike, seating
from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.envs import Predictor, Scenario, seeds
from spectrum_arena.envs.views.slots import Slots
from spectrum_arena.train.psro import PopulationTeam
from spectrum_arena.train.recipes import INDEPENDENT, POPULATION

if TYPE_CHECKING:
    from spectrum_arena.agents.learner import Learner

MAX_INDEPENDENT = 32
_SHAPE = ("agents", "observation_space", "action_space")
_training = threading.RLock()


@contextmanager
def alone_in_training() -> Iterator[None]:
    """Threads take turns, from making a learner to its last step.

    SB3 seeds and draws from the process's global generators, which two runs can't share.
    """
    with _training:
        yield


def _free_training() -> None:
    """A forked child lacks the thread that was training, and would wait on it for ever."""
    global _training
    _training = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_training)


def new_learner(
    scenario: Scenario,
    seats: list[Predictor | None],
    recipe: Recipe,
    seed: int,
    stage: int = 0,
    checkpoint: Path | None = None,
) -> "Learner":
    """A learner for the seats that are None. Each seed and stage gets episodes of its own."""
    require_extra("train", "stable_baselines3", "sb3_contrib")
    from spectrum_arena.agents.learner import Learner
    from spectrum_arena.envs.views.sb3 import SB3VecEnv

    seed = whole_number("seed", seed, 0, seeds.MAX_CHOSEN)
    settings = recipe.settings
    group = whole_number("group_size", settings.get("group_size", 1), 1, 1024)
    copies = max(settings["slots"] // seats.count(None) // group, 1) * group
    trained_on = _changed(scenario, settings.get("train_on", {}))
    world = simulator(trained_on, copies, settings.get("reward_sharing", 0.0), group)
    env = SB3VecEnv(Slots(world, seats))
    algorithm = algorithm_for(recipe.algorithm, interface_of(scenario))
    model_seed = (seed + 7919 * seats.index(None)) % 2**32
    return Learner(
        env, algorithm, recipe.settings, model_seed, seeds.training(seed, stage), checkpoint
    )


def _changed(scenario: Scenario, changes: object) -> Scenario:
    if not isinstance(changes, dict):
        raise InputError(f"train_on must be a mapping of the scenario's settings, not {changes!r}")
    changed = load(scenario, **changes) if changes else scenario
    before, after = interface_of(scenario), interface_of(changed)
    if any(getattr(before, part) != getattr(after, part) for part in _SHAPE):
        raise InputError("train_on may not change the scenario's agents or spaces")
    return changed


def new_team(
    scenario: Scenario,
    opponents: PolicyLike,
    recipe: Recipe,
    seed: int,
    resumes: int = 0,
    checkpoint: Path | None = None,
) -> Team:
    if opponents == POPULATION:
        return _population_team(scenario, recipe, seed, resumes, checkpoint)
    if opponents != INDEPENDENT:
        seats = seating(scenario, opponents, recipe.settings.get("learners"))
        return Team([new_learner(scenario, seats, recipe, seed, resumes, checkpoint)])
    interface = interface_of(scenario)
    count = len(interface.agents)
    if "learners" in recipe.settings:
        raise InputError("with opponents 'independent' every seat learns; leave out learners")
    if count > MAX_INDEPENDENT:
        raise TooLargeError(
            f"independent learners are limited to {MAX_INDEPENDENT} seats, and this scenario has "
            f"{count}; share one policy with opponents 'self'"
        )
    stand_ins, learners = [Latest(random_policy(interface)) for _ in range(count)], []
    for seat in range(count):
        seats = [None if other == seat else stand_ins[other] for other in range(count)]
        saved = checkpoint and seat_folder(checkpoint, seat)
        learners.append(new_learner(scenario, seats, recipe, seed, resumes * count + seat, saved))
    return Team(learners, stand_ins)


def _population_team(
    scenario: Scenario, recipe: Recipe, seed: int, resumes: int, checkpoint: Path | None
) -> PopulationTeam:
    interface = interface_of(scenario)
    if len(interface.agents) < 2 or interface.seats_differ:
        raise InputError(f"a population needs two or more equal seats, which {scenario.name} lacks")
    if "learners" in recipe.settings:
        raise InputError("against a population one seat learns; leave out learners")
    rivals = _Rivals(random_policy(interface))
    seats: list[Predictor | None] = [None, *[rivals] * (len(interface.agents) - 1)]
    learner = new_learner(scenario, seats, recipe, seed, resumes, checkpoint)
    population = (
        load_policy(checkpoint) if checkpoint else Population([learner.policy()], np.ones(1))
    )
    assert isinstance(population, Population)
    rivals.policy = population
    return PopulationTeam(learner, population, scenario, 4 * recipe.curve_episodes)


class _Rivals(Latest):
    memory_size = Population.memory_size
