"""Policies by name, and who sits where."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError, TooLargeError, suggest, whole_number
from spectrum_arena._support.files import PathLike
from spectrum_arena.agents import stored
from spectrum_arena.agents.network import NetworkPolicy, seat_folder
from spectrum_arena.agents.population import Population
from spectrum_arena.agents.sampling import playing
from spectrum_arena.agents.sb3_models import with_its_wrappers
from spectrum_arena.baselines.generic import random_policy
from spectrum_arena.catalogue import pretrained
from spectrum_arena.catalogue.answers import require_track
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.catalogue.simple import SIMPLE, is_tuned, shipped_rule, simple_policy
from spectrum_arena.catalogue.tracks import CONTROL
from spectrum_arena.envs import Policy, Predictor, Scenario
from spectrum_arena.envs.policy import check_fit

# A policy, a baseline's name, a run folder or a policy file, or one of those for each seat.
PolicyLike = Predictor | PathLike | Sequence[Predictor | PathLike]
SELF = "self"
_ROLES = ("expert", "naive")


def baseline_names(scenario: Source, /, **overrides: Any) -> list[str]:
    """The `scenario`'s baselines under their own names. `overrides` are as for `load`."""
    return names_of_baselines(load(scenario, **overrides))


def baseline(
    scenario: Source, name: str = "expert", /, *, track: str = CONTROL, **overrides: Any
) -> Predictor:
    """A baseline policy by `name`: "expert", "naive", or any of `baseline_names(scenario)`.

    "simple" and "pretrained" are those of the `track`. `overrides` are as for `load`.
    """
    scenario = load(scenario, **overrides)
    require_track(scenario, track, scored=False)
    return named_baseline(scenario, name, track)


def load_policy(path: PathLike, scenario: Source | None = None) -> NetworkPolicy | Population:
    """The policy at `path`, a run folder or a file. Needs no torch, and unpickles nothing.

    Given a `scenario`, it must fit that; a set policy is made to, whatever the number of items.
    """
    return stored.load_policy(path) if scenario is None else _stored(path, load(scenario))


def _stored(path: PathLike, scenario: Scenario) -> NetworkPolicy | Population:
    interface = interface_of(scenario)
    return check_fit(stored.load_policy(path).resized(interface), interface)


def names_of_baselines(scenario: Scenario) -> list[str]:
    model = model_of(scenario)
    unlisted = model.unlisted(scenario)
    names = [*(name for name in model.baselines if name not in unlisted), "random", SIMPLE]
    trained = [name for name in pretrained.NAMES if pretrained.fits(scenario, name)]
    return [*dict.fromkeys(names), *trained]


def named_baseline(scenario: Scenario, name: str, track: str = CONTROL) -> Predictor:
    name = getattr(scenario, name) if name in _ROLES else name
    if not is_baseline(scenario, name):
        raise InputError(f"unknown baseline {name!r}; {_suggest(scenario, name)}")
    if name == "random":
        return random_policy(interface_of(scenario))
    if name == SIMPLE and name not in model_of(scenario).baselines:
        return simple_policy(
            scenario, lambda: rivals(scenario.for_training(), "expert") or [], track
        )
    if name in pretrained.NAMES:
        return pretrained.policy(scenario, name, track)
    return model_of(scenario).baselines[name](scenario)


def profile(
    scenario: Scenario, policy: PolicyLike, deterministic: bool | None = None, track: str = CONTROL
) -> list[Predictor]:
    """A policy for each seat. A run of independent learners gives each seat its own.

    `deterministic` is for all but the model's baselines, which play as they are defined.
    """
    interface = interface_of(scenario)
    count = len(interface.agents)
    if isinstance(policy, list | tuple):
        if len(policy) != count:
            raise InputError(f"expected {count} policies, one for each seat, got {len(policy)}")
        return [
            profile(scenario, each, deterministic, track)[seat] for seat, each in enumerate(policy)
        ]
    policies: list[Any] = [policy]
    if is_baseline(scenario, policy):
        policies = [named_baseline(scenario, str(policy), track)]
        if policy not in pretrained.NAMES:
            return _seated(policies * count)
    elif isinstance(policy, str | os.PathLike):
        path = Path(policy).expanduser()
        if not path.exists():
            raise InputError(
                f"{os.fspath(policy)!r} is neither a run folder nor a baseline; "
                f"{_suggest(scenario, policy)}"
            )
        saved = count if seat_folder(path, 1).exists() else 1
        policies = [_stored(seat_folder(path, seat), scenario) for seat in range(saved)]
    policies = [check_fit(with_its_wrappers(each), interface) for each in policies]
    policies = [playing(each, interface, deterministic) for each in policies]
    return _seated(policies * (count // len(policies)))


def _seated(table: list[Predictor]) -> list[Predictor]:
    return [
        policy.for_seat(seat) if isinstance(policy, Policy) else policy
        for seat, policy in enumerate(table)
    ]


def rivals(scenario: Scenario, opponents: PolicyLike) -> list[Predictor] | None:
    """The policies in every seat but the first, or None for "self"."""
    if is_self(opponents):
        return None
    if len(interface_of(scenario).agents) == 1 and is_baseline(scenario, opponents):
        return []  # don't solve for an expert that has no seat
    return profile(scenario, opponents)[1:]


def full_table(scenario: Scenario, policy: PolicyLike, opponents: PolicyLike) -> list[Predictor]:
    table, others = profile(scenario, policy), rivals(scenario, opponents)
    return table if others is None else [table[0], *others]


def seating(
    scenario: Scenario, opponents: PolicyLike, learners: int | None = None
) -> list[Predictor | None]:
    """The policy in each seat, with None in those that the caller fills."""
    others, count = rivals(scenario, opponents), len(interface_of(scenario).agents)
    if others is None:
        if learners not in (None, count):
            raise InputError(f"with opponents 'self' all {count} seats learn; leave out learners")
        return [None] * count
    learners = 1 if learners is None else whole_number("learners", learners, 1, count)
    return [*[None] * learners, *others[learners - 1 :]]


def simple_is_ready(scenario: Scenario, track: str = CONTROL) -> bool:
    return SIMPLE in model_of(scenario).baselines or is_tuned(scenario, track)


def ready_baselines(scenario: Scenario) -> list[str]:
    """Those that need no search first, for callers that didn't ask for `simple`."""
    ready = SIMPLE in model_of(scenario).baselines or shipped_rule(scenario) is not None
    return [name for name in names_of_baselines(scenario) if name != SIMPLE or ready]


def affordable_baselines(
    scenario: Scenario, names: Sequence[str] | None = None, track: str = CONTROL
) -> list[str]:
    """Of `names`, or of the ready baselines, those that aren't too large to compute."""
    affordable = []
    for name in ready_baselines(scenario) if names is None else names:
        with suppress(TooLargeError):
            named_baseline(scenario, name, track)
            affordable.append(name)
    return affordable


def is_self(opponents: PolicyLike) -> bool:
    return isinstance(opponents, str) and opponents == SELF


def is_baseline(scenario: Scenario, policy: PolicyLike) -> bool:
    if isinstance(policy, str) and policy in pretrained.NAMES:
        return pretrained.fits(scenario, policy)
    names = (*_ROLES, *model_of(scenario).baselines, "random", SIMPLE)
    return isinstance(policy, str) and policy in names


def _suggest(scenario: Scenario, name: object) -> str:
    return suggest(name, [*_ROLES, *names_of_baselines(scenario)])
