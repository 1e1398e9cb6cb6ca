"""What the catalogue knows of a model, and the list of models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from spectrum_arena._support.errors import InputError, suggest
from spectrum_arena.envs import Interface, Predictor, Scenario, Simulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Named results: a list of dicts prints as a table, anything else as one line. "details" is
# for JSON alone.
Findings = dict[str, Any]


class _Unstated(float):
    """A default that can be told from the same number given on purpose."""


@dataclass(frozen=True)
class SolveOptions:
    """What `solve` may be told. One that doesn't apply to the scenario gets an `InputWarning`.

    `episodes` is for baselines that are simulated, and `seed` for those and for a mesh's draw of
    values. `max_channels` also finds a hotspot's best lease. `time_limit` is the seconds for each
    of a mesh's methods; without it, a `time_limit` that the scenario sets applies, or else 60.
    """

    episodes: int | None = None
    seed: int = 0
    max_channels: int | None = None
    time_limit: float = _Unstated(60.0)
    progress: bool = False

    def stated(self) -> list[str]:
        """The options that ask for something of the result, unlike their defaults."""
        asked = {
            "episodes": self.episodes is not None,
            "seed": self.seed != 0,
            "max_channels": self.max_channels is not None,
            "time_limit": not isinstance(self.time_limit, _Unstated),
        }
        return [name for name in asked if asked[name]]


@dataclass(frozen=True)
class Model:
    """A scenario class, its simulator and its baselines. `random` comes with every model.

    `exact` gives a policy's exact metrics, or None where it can't; the first of them is the one
    that is scored, and the first baseline maximises it. `best_response` answers a policy for each
    seat from one of them. `policy_figure` draws policies side by side for the report. Without
    `solve`, that command plays each baseline in every seat.
    """

    scenario: type[Scenario]
    simulator: type[Simulator]
    baselines: Mapping[str, Callable[[Any], Predictor]] = field(default_factory=dict)
    solve: Callable[[Any, SolveOptions], Findings] | None = None
    exact: Callable[[Any, Predictor], dict[str, float] | None] | None = None
    best_response: Callable[[Any, Sequence[Predictor], int], Predictor] | None = None
    policy_figure: Callable[[Any, Mapping[str, Predictor]], "Figure"] | None = None


# Each built-in model is imported when a scenario first names it.
_BUILT_IN = {
    "hotspot": "hotspot:HOTSPOT",
    "market": "market:MARKET",
    "dpass": "dpass:OPERATORS",
    "sps": "dpass:SERVER",
    "mesh-auction": "mesh:AUCTION",
    "mesh-tost": "mesh:TOST",
    "mesh-admission": "mesh:ADMISSION",
}
_registered: dict[str, Model] = {}


def register_model(name: str, model: Model) -> None:
    """Let scenario files say `model: name`."""
    if name in _BUILT_IN:
        raise InputError(f"{name!r} is a built-in model; choose another name")
    _registered[name] = model


def model_named(name: object) -> Model:
    if not isinstance(name, str) or name not in _BUILT_IN | _registered:
        raise InputError(f"unknown model {name!r}; {suggest(name, _BUILT_IN | _registered)}")
    if name in _registered:
        return _registered[name]
    module, attribute = _BUILT_IN[name].split(":")
    return getattr(import_module(f"spectrum_arena.catalogue.{module}"), attribute)


def model_of(scenario: Scenario) -> Model:
    return model_named(scenario.model)


def interface_of(scenario: Scenario) -> Interface:
    return model_of(scenario).simulator.interface_for(scenario)
