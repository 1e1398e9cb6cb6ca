"""The providers' entry in the catalogue."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy

from spectrum_arena._support.errors import InputError, TooLargeError, UnsolvedError
from spectrum_arena.baselines.providers import answers
from spectrum_arena.baselines.providers.answers import check_size
from spectrum_arena.baselines.providers.mean_field import mean_field
from spectrum_arena.baselines.providers.policies import ListPrice
from spectrum_arena.baselines.providers.simple import candidates
from spectrum_arena.baselines.tabulation import NotTabularError
from spectrum_arena.catalogue.model import (
    EQUILIBRIUM,
    OUR_HEURISTIC,
    ExactGame,
    Findings,
    Model,
    SolveOptions,
)
from spectrum_arena.catalogue.providers import recipes
from spectrum_arena.catalogue.solving import all_seats, all_seats_exactly
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, COOPERATE, NO_GAIN, Ceiling
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.providers import ProvidersScenario, ProvidersSimulator


def _metrics(
    scenario: ProvidersScenario, table: Sequence[Predictor], judged: slice
) -> dict[str, float] | None:
    try:
        earned = answers.profits(scenario, list(table))
    except (NotTabularError, TooLargeError):
        return None
    metrics = {"profit": float(earned[judged].mean())}
    metrics |= {f"profit_{seat}": profit for seat, profit in enumerate(earned.tolist())}
    with suppress(TooLargeError, UnsolvedError):
        if (index := answers.collusion_index(scenario, float(earned.sum()))) is not None:
            metrics["collusion_index"] = index
    return metrics


def _gains(
    scenario: ProvidersScenario, table: Sequence[Predictor], seats: Sequence[int]
) -> list[float]:
    return answers.gains(scenario, list(table), seats).tolist()


def _solve(scenario: ProvidersScenario, options: SolveOptions) -> Findings:
    try:
        check_size(scenario)
        if scenario.observation != "full":
            raise InputError("best responses need observation: full")
    except InputError as error:
        return {"method": f"simulated, as {error}", **all_seats(scenario, options, episodes=100)}
    return all_seats_exactly(scenario, options)


def _ceilings(scenario: ProvidersScenario) -> dict[str, Ceiling]:
    try:
        check_size(scenario)
    except TooLargeError:
        return {}
    if scenario.observation != "full":
        return {}
    control = {CONTROL: Ceiling("optimum", "the best response to the experts", _best_response)}
    cartel = Ceiling("optimum", "the cartel's", lambda _: "cartel")
    return control | ({COMPETE: NO_GAIN, COOPERATE: cartel} if len(scenario.providers) > 1 else {})


def _best_response(scenario: ProvidersScenario) -> Predictor:
    return answers.best_response(scenario, "expert", 0).policy


def _unlisted(scenario: ProvidersScenario) -> list[str]:
    needing_all = [] if scenario.observation == "full" else ["equilibrium", "cartel"]
    return needing_all if 1 in scenario.price_levels else [*needing_all, "list-price"]


PROVIDERS = Model(
    scenario=ProvidersScenario,
    simulator=ProvidersSimulator,
    baselines={
        "equilibrium": lambda scenario: answers.equilibrium(scenario).policies[0],
        "list-price": ListPrice,
        "cartel": answers.cartel_policy,
        "mean-field": lambda scenario: copy(mean_field(scenario)),
    },
    solve=_solve,
    recipe=recipes.tuned,
    rules=candidates,
    joint_rules=candidates,
    exact_game=ExactGame(_metrics, _gains),
    unlisted=_unlisted,
    ceilings=_ceilings,
    labels=lambda scenario: {"equilibrium": EQUILIBRIUM, "mean-field": OUR_HEURISTIC},
)
