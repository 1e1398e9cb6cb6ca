"""What callers may change in a running environment. Whatever else they try gets an answer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gymnasium.envs.registration import EnvSpec

from spectrum_arena._support.errors import InputError, warn
from spectrum_arena.envs.interface import Interface
from spectrum_arena.envs.scenario import MAX_CYCLES, Scenario
from spectrum_arena.envs.simulator import Simulator
from spectrum_arena.envs.views import rendering

_PROBE = {"options": 1}  # what PettingZoo's API tests pass to see that `reset` takes options
_PARTS = ("scenario", "interface", "simulator")
_ARGUMENTS = ("opponents", "seat", "learners", "reward_sharing", "group_size")
_LABELS = ("name", "description", "model")  # settings that callers also use as names of their own


class Controls:
    """The scenario of a view is fixed, apart from its time limit."""

    simulator: Simulator
    _fixed: frozenset[str] = frozenset()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._fixed:
            self._refuse_fixed_setting(name)
        elif name == "render_mode":
            rendering.metadata(value)
        super().__setattr__(name, value)

    def _fix_settings(self, *arguments: str) -> None:
        """End a constructor: from here on, refuse the settings and the view's own `arguments`."""
        settings = []
        for key in type(self.scenario).model_fields:
            if key not in _LABELS and not hasattr(self, key):
                settings.append(key)
        self._fixed = frozenset([*settings, *_PARTS, *_ARGUMENTS, *arguments])

    @property
    def scenario(self) -> Scenario:
        return self.simulator.scenario

    @property
    def interface(self) -> Interface:
        return self.simulator.interface

    @property
    def max_cycles(self) -> int:
        return self.scenario.max_cycles

    @max_cycles.setter
    def max_cycles(self, limit: int) -> None:
        self.simulator.limit_to(limit)

    max_episode_steps = max_cycles  # Gymnasium's name for it

    def _refuse_fixed_setting(self, name: str) -> None:
        """Raise an `InputError` if `name`, which may be dotted, cannot be set any more."""
        key = name.partition(".")[0]
        if key in _PARTS:
            raise InputError(f"{name} is fixed once the environment is made; make another")
        is_setting = key != "max_cycles" and key in type(self.scenario).model_fields
        if key in self._fixed or is_setting:
            raise InputError(
                f"{name} is fixed once the environment is made; make another with {name}=..."
            )


class Specified(Controls):
    """This view keeps its time limit in its spec, where Gymnasium's wrappers look for it."""

    _spec: EnvSpec | None = None
    _first_limit: int

    @property
    def spec(self) -> EnvSpec | None:
        limit = self.max_cycles if self.max_cycles < MAX_CYCLES else None
        if self._spec is None:
            return None
        arguments = self._spec.kwargs
        if self.max_cycles != arguments.get("max_cycles", self._first_limit):
            arguments = {key: arguments[key] for key in arguments if key != "max_episode_steps"}
            arguments["max_cycles"] = self.max_cycles  # so that the spec makes this again
        if self._spec.max_episode_steps != limit or arguments is not self._spec.kwargs:
            self._spec = replace(self._spec, max_episode_steps=limit, kwargs=arguments)
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec
        if spec is not None:
            self._made_as(spec.id)

    def _made_as(self, env_id: str) -> None:
        """`gymnasium.make` sets the spec, and so tells us which id it was asked for."""


def warn_of_options(options: Mapping[str, Any] | None, known: str | None = None) -> None:
    """Warn of unknown options to `reset`. They are no error, since wrappers pass theirs on."""
    if options and options.keys() != {known} and options != _PROBE:
        names = ", ".join(repr(key) for key in options if key != known)
        warn(f"reset has no option {names}; give settings when you make the environment")
