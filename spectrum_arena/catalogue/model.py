"""What the catalogue knows of a model, and the list of models."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spectrum_arena._registration import MODELS
from spectrum_arena._support.errors import InputError, TooLargeError, suggest, warn
from spectrum_arena.agents.population import Population
from spectrum_arena.baselines.generic import random_policy
from spectrum_arena.baselines.rules import Rule
from spectrum_arena.baselines.tabulation import NotTabularError
from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.catalogue.tracks import CONTROL, TRACKS, Ceiling
from spectrum_arena.envs import Interface, Predictor, Scenario, Simulator, seeds
from spectrum_arena.envs.lineup import play

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Named results: a list of dicts prints as a table, anything else as one line. "details" is
# for JSON alone.
Findings = dict[str, Any]
OPTIMAL, EQUILIBRIUM = "optimal", "an equilibrium"
PAPERS_HEURISTIC, OUR_HEURISTIC = "the paper's heuristic", "our heuristic"


@dataclass(frozen=True)
class SolveOptions:
    """What `solve` may be told. One that doesn't apply to the scenario gets an `InputWarning`.

    `episodes` is for baselines that are simulated, and `seed` for those and for a draw of values.
    `max_channels` also finds the best number of channels to lease. `time_limit` is the seconds for
    each method that searches; without it, a `time_limit` that the scenario sets applies, or 60.
    `progress` shows a bar.
    """

    episodes: int | None = None
    seed: int = 0
    max_channels: int | None = None
    time_limit: float | None = None
    progress: bool = False
    _filled_in: bool = field(default=False, repr=False)  # whether `solve` chose the time limit

    def stated(self) -> list[str]:
        """The options that ask for something of the result, unlike their defaults."""
        asked = {
            "episodes": self.episodes is not None,
            "seed": self.seed != 0,
            "max_channels": self.max_channels is not None,
            "time_limit": self.time_limit is not None and not self._filled_in,
        }
        return [name for name in asked if asked[name]]


class ExactGame(NamedTuple):
    """Exact answers for a policy in each seat.

    `metrics` has the judged seats' mean earnings as "profit", and is None where there are none.
    `gains` is what each chosen seat's best response adds; where it can't be had, it raises.
    """

    metrics: Callable[[Any, Sequence[Predictor], slice], dict[str, float] | None]
    gains: Callable[[Any, Sequence[Predictor], Sequence[int]], list[float]]


@dataclass(frozen=True)
class Model:
    """A scenario class, its simulator and its baselines. All get `random` and `simple`.

    `exact` gives a policy's exact metrics, or None where it can't; "profit" is the one that
    is scored, and the baseline named by `optimum`, or else the first, maximises it.
    `best_response` answers a policy for each
    seat from one of them. `policy_figure` draws policies side by side for the report. Without
    `solve`, that command plays each baseline in every seat; it prints `digits` digits. `recipe`
    gives a scenario's training defaults, `rules` the candidates for `simple` beside the constant
    actions, and `caveat` what must be said wherever its score is printed. `exploitability` reports
    `best_response` under `response_method` and `response_name`. `exact_game` takes the place of
    `exact` where there are several seats. `unlisted` names baselines that a scenario can't have.

    `ceilings` gives a scenario's tracks, each with its `Ceiling`, and `joint_rules` the candidates
    for `simple` on "compete" or "cooperate", if they differ from `rules`. "compete" needs
    `exact_game`, or else `gains_by_draw(scenario, policies, episodes, seed)`: what each seat's best
    response adds in each episode, as (episodes, seats).

    `labels` says of a scenario's possible experts, by name, what each is: "optimal", "an
    equilibrium", or whose heuristic.
    """

    scenario: type[Scenario]
    simulator: type[Simulator]
    baselines: Mapping[str, Callable[[Any], Predictor]] = field(default_factory=dict)
    solve: Callable[[Any, SolveOptions], Findings] | None = None
    exact: Callable[[Any, Predictor], dict[str, float] | None] | None = None
    best_response: Callable[[Any, Sequence[Predictor], int], Predictor] | None = None
    policy_figure: Callable[[Any, Mapping[str, Predictor]], "Figure"] | None = None
    recipe: Callable[[Any], Recipe] = lambda scenario: Recipe()
    digits: int = 6
    rules: Callable[[Any], Sequence[Rule]] = lambda scenario: ()
    caveat: Callable[[Any], str | None] = lambda scenario: None
    response_method: str = "bid search"
    response_name: str = "searched bids"
    exact_game: ExactGame | None = None
    unlisted: Callable[[Any], Sequence[str]] = lambda scenario: ()
    optimum: str | None = None
    ceilings: Callable[[Any], Mapping[str, Ceiling]] = lambda scenario: {}
    joint_rules: Callable[[Any, str], Sequence[Rule]] | None = None
    gains_by_draw: Callable[[Any, Sequence[Predictor], int, int], np.ndarray] | None = None
    labels: Callable[[Any], Mapping[str, str]] = lambda scenario: {}


_MOST_DRAWS = 200
_CHECKED_EPISODES = 128
_CHECKED_STEPS = 4000
_loaded: dict[str, Model] = {}


def register_model(name: str, model: Model) -> None:
    """Let scenario files say `model: name` in this process. An entry point does so in all."""
    if name in MODELS and MODELS[name].value.startswith(f"{__package__}."):
        raise InputError(f"{name!r} is a built-in model; choose another name")
    _loaded[name] = model


def model_named(name: object) -> Model:
    """An installed model is imported when a scenario first names it."""
    if not isinstance(name, str) or (name not in _loaded and name not in MODELS):
        raise InputError(f"unknown model {name!r}; {suggest(name, MODELS | _loaded)}")
    if name not in _loaded:
        entry = MODELS[name]
        try:
            model = entry.load()
        except Exception as error:  # another package's code, which can fail in any way
            raise InputError(f"{entry.value} failed to load: {error!r}") from error
        if not isinstance(model, Model):
            raise InputError(f"{entry.value} is not a spectrum_arena.catalogue.Model")
        _loaded[name] = model
    return _loaded[name]


def has_exact_figures(scenario: Scenario) -> bool:
    """Whether the model's solver gives an exact figure for random play in this scenario."""
    interface = interface_of(scenario)
    return exact_metrics(scenario, [random_policy(interface)] * len(interface.agents)) is not None


def contradiction(scenario: Scenario) -> str | None:
    """Say how a long simulation contradicts the model's exact figures, or return None.

    A subclass of one of our simulators may change the rules, and keep its parent's solver.
    """
    kind = model_of(scenario).simulator
    if kind.__module__.startswith("spectrum_arena."):
        return None  # our tests check these, and know which scenarios settle slowly
    return _contradiction(kind, scenario.model_copy(update={"max_cycles": _CHECKED_STEPS}))


@lru_cache(maxsize=16)
def _contradiction(kind: type[Simulator], scenario: Scenario) -> str | None:
    interface = interface_of(scenario)
    table = [random_policy(interface)] * len(interface.agents)
    exact = _solved_metrics(scenario, table, slice(1))
    if exact is None:
        return None
    simulated = play(kind, scenario, table, _CHECKED_EPISODES, seeds.VALIDATION, slice(1)).metrics
    for name in exact:
        if name not in simulated:
            continue
        mean, low, high = simulated[name]
        # Six standard errors, and a little for events too rare to have been seen.
        if abs(exact[name] - mean) > 1.5 * (high - low) + 1e-3 * max(abs(mean), 1):
            return (
                f"{kind.__name__} contradicts its model's solver: random play has an exact "
                f"{name} of {exact[name]:.4g}, and a simulated one of {mean:.4g}"
            )
    return None


def ceilings_of(scenario: Scenario) -> Mapping[str, Ceiling]:
    """Return the scenario's ceilings by track. A solver of other rules gives none."""
    return {} if contradiction(scenario) else model_of(scenario).ceilings(scenario)


def exact_metrics(
    scenario: Scenario, table: Sequence[Predictor], judged: slice = slice(1)
) -> dict[str, float] | None:
    """Return the exact metrics of a policy for each seat, or None where there are none."""
    if fault := contradiction(scenario):
        warn(f"no exact figures, as {fault}")
        return None
    return _solved_metrics(scenario, table, judged)


def _solved_metrics(
    scenario: Scenario, table: Sequence[Predictor], judged: slice
) -> dict[str, float] | None:
    model, found = model_of(scenario), []
    if model.exact_game is None:
        return model.exact(scenario, table[0]) if model.exact else None
    for chance, drawn in _draws(table):
        if (metrics := model.exact_game.metrics(scenario, drawn, judged)) is None:
            return None
        found.append((chance, metrics))
    if not found:
        return None
    return {key: sum(chance * each[key] for chance, each in found) for key in found[0][1]}


def exact_gains(
    scenario: Scenario, table: Sequence[Predictor], seats: Sequence[int]
) -> list[float]:
    """In the long run a responder can tell which member a population drew, and answers that."""
    game = model_of(scenario).exact_game
    assert game is not None
    if fault := contradiction(scenario):
        raise NotTabularError(fault)
    draws = _draws(table)
    if not draws:
        raise TooLargeError(f"the populations can be drawn in more than {_MOST_DRAWS} ways")
    found = [
        [chance * gain for gain in game.gains(scenario, drawn, seats)] for chance, drawn in draws
    ]
    return [sum(gains) for gains in zip(*found, strict=True)]


def largest_gains(
    scenario: Scenario, table: Sequence[Predictor], episodes: int, seed: int
) -> np.ndarray:
    """What the seat with most to gain adds by a best response: exactly, or in each episode."""
    model = model_of(scenario)
    alike = not interface_of(scenario).seats_differ and all(each is table[0] for each in table)
    if model.gains_by_draw is None:
        seats = range(1 if alike else len(table))
        return np.array(max(0.0, *exact_gains(scenario, table, seats)))
    gains = model.gains_by_draw(scenario, table, episodes, seed)
    return gains.mean(axis=1) if alike else gains[:, gains.mean(axis=0).argmax()]


def tracks_of(scenario: Scenario) -> list[str]:
    """Those that have a ceiling."""
    return [track for track in TRACKS if track in ceilings_of(scenario)]


def require_track(scenario: Scenario, track: str, scored: bool = True) -> None:
    """Every scenario can be played on "control", though it is `scored` only under a ceiling."""
    if track not in TRACKS:
        raise InputError(f"unknown track {track!r}; {suggest(track, TRACKS)}")
    if (scored or track != CONTROL) and track not in (tracks := tracks_of(scenario)):
        if fault := contradiction(scenario):
            raise InputError(f"{scenario.name} has no ceiling, as {fault}")
        raise InputError(
            f"{scenario.name} has no track {track!r}, as no solver gives a ceiling for it; "
            + (f"it has {' and '.join(tracks)}" if tracks else "it has none, so use evaluate")
        )


def _draws(table: Sequence[Predictor]) -> list[tuple[float, list[Predictor]]]:
    """The tables that populations can come to, with their chances; none if they are too many."""
    mixtures = [each.mixture if isinstance(each, Population) else [(1.0, each)] for each in table]
    if math.prod(map(len, mixtures)) > _MOST_DRAWS:
        return []
    return [
        (math.prod(chance for chance, _ in drawn), [member for _, member in drawn])
        for drawn in itertools.product(*mixtures)
    ]


def tuned_recipe(scenario: Scenario, track: str | None = None) -> Recipe:
    recipe = model_of(scenario).recipe(scenario)
    return recipe.tracks.get(track or CONTROL, recipe)


def model_of(scenario: Scenario) -> Model:
    return model_named(scenario.model)


def interface_of(scenario: Scenario) -> Interface:
    return model_of(scenario).simulator.interface_for(scenario)
