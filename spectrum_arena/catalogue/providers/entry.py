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
from spectrum_arena.catalogue.model import (
    EQUILIBRIUM,
    OUR_HEURISTIC,
    Findings,
    Model,
    SolveOptions,
)
from spectrum_arena.catalogue.providers import recipes
from spectrum_arena.catalogue.solver import Response, Solver
from spectrum_arena.catalogue.solving import all_seats, all_seats_exactly
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, COOPERATE, NO_GAIN, Ceiling
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.providers import ProvidersScenario, ProvidersSimulator


class ProvidersSolver(Solver[ProvidersScenario]):
    """Answers from the providers' stochastic game, where that is small enough to solve."""

    def ceilings(self) -> dict[str, Ceiling]:
        try:
            check_size(self.scenario)
        except TooLargeError:
            return {}
        if self.scenario.observation != "full":
            return {}
        ceilings = {CONTROL: Ceiling("optimum", "the best response to the experts", _best_response)}
        if len(self.scenario.providers) > 1:
            ceilings[COMPETE] = NO_GAIN
            ceilings[COOPERATE] = Ceiling("optimum", "the cartel's", lambda _: "cartel")
        return ceilings

    def exact_metrics(self, policies: Sequence[Predictor], seats: slice) -> dict[str, float]:
        earned = answers.profits(self.scenario, list(policies))
        metrics = {"profit": float(earned[seats].mean())}
        metrics |= {f"profit_{seat}": profit for seat, profit in enumerate(earned.tolist())}
        with suppress(TooLargeError, UnsolvedError):
            index = answers.collusion_index(self.scenario, float(earned.sum()))
            if index is not None:
                metrics["collusion_index"] = index
        return metrics

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        gains = answers.gains(self.scenario, list(policies), seats)
        return [Response(gain=gain) for gain in gains.tolist()]


def _solve(scenario: ProvidersScenario, options: SolveOptions) -> Findings:
    try:
        check_size(scenario)
        if scenario.observation != "full":
            raise InputError("best responses need observation: full")
    except InputError as error:
        return {"method": f"simulated, as {error}", **all_seats(scenario, options, episodes=100)}
    return all_seats_exactly(scenario, options)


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
    solver=ProvidersSolver,
    unlisted=_unlisted,
    labels=lambda scenario: {"equilibrium": EQUILIBRIUM, "mean-field": OUR_HEURISTIC},
)
