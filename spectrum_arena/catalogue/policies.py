"""Policies by name, and who sits where."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError, TooLargeError, suggest
from spectrum_arena._support.files import PathLike
from spectrum_arena.agents import load_policy
from spectrum_arena.baselines.simple import random_policy
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.policy import check_fit

# A policy, a baseline's name, or the path of a run folder or policy file.
PolicyLike = Predictor | PathLike
SELF = "self"
_ROLES = ("expert", "naive")


def baseline_names(scenario: Source, /, **overrides: Any) -> list[str]:
    """The scenario's baselines under their own names."""
    return [*model_of(load(scenario, **overrides)).baselines, "random"]


def baseline(scenario: Source, name: str = "expert", /, **overrides: Any) -> Predictor:
    """A baseline policy: "expert", "naive", or any of `baseline_names(scenario)`."""
    scenario = load(scenario, **overrides)
    name = getattr(scenario, name) if name in _ROLES else name
    if name not in baseline_names(scenario):
        raise InputError(f"unknown baseline {name!r}; {_suggest(scenario, name)}")
    if name == "random":
        return random_policy(interface_of(scenario))
    return model_of(scenario).baselines[name](scenario)


def resolve(scenario: Scenario, policy: PolicyLike) -> Predictor:
    if is_baseline(scenario, policy):
        return baseline(scenario, str(policy))
    if isinstance(policy, str | os.PathLike):
        if not Path(policy).exists():
            raise InputError(
                f"{os.fspath(policy)!r} is neither a run folder nor a baseline; "
                f"{_suggest(scenario, policy)}"
            )
        policy = load_policy(policy)
    check_fit(policy, interface_of(scenario))
    return policy


def rivals(scenario: Scenario, opponents: PolicyLike) -> list[Predictor] | None:
    """The policies in every seat but the first, or None for "self"."""
    if is_self(opponents):
        return None
    count = len(interface_of(scenario).agents) - 1
    if count == 0 and is_baseline(scenario, opponents):
        return []  # don't solve for an expert that has no seat
    return [resolve(scenario, opponents)] * count


def seating(scenario: Scenario, opponents: PolicyLike) -> list[Predictor | None]:
    """The policy in each seat, with None in those that the caller fills."""
    others = rivals(scenario, opponents)
    return [None] * len(interface_of(scenario).agents) if others is None else [None, *others]


def affordable_baselines(scenario: Scenario) -> list[str]:
    """The baselines that aren't too large to compute."""
    names = []
    for name in baseline_names(scenario):
        with suppress(TooLargeError):
            baseline(scenario, name)
            names.append(name)
    return names


def is_self(opponents: PolicyLike) -> bool:
    return isinstance(opponents, str) and opponents == SELF


def is_baseline(scenario: Scenario, policy: PolicyLike) -> bool:
    return isinstance(policy, str) and policy in (*_ROLES, *baseline_names(scenario))


def _suggest(scenario: Scenario, name: object) -> str:
    return suggest(name, [*_ROLES, *baseline_names(scenario)])
