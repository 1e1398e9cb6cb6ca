"""A solver made from the separate hooks of `Model`, for models that give no `Solver`."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spectrum_arena._support.errors import NotTabularError, TooLargeError, warn
from spectrum_arena.baselines.generic import random_policy
from spectrum_arena.catalogue.solver import Response, Solver
from spectrum_arena.catalogue.tracks import Ceiling
from spectrum_arena.envs import Predictor, Scenario

if TYPE_CHECKING:
    from spectrum_arena.catalogue.model import Model

HOOKS = (
    "exact",
    "optimum",
    "exact_game",
    "best_response",
    "response_method",
    "response_name",
    "gains_by_draw",
    "ceilings",
)


class ExactGame(NamedTuple):
    """Exact answers for a policy in each seat. A `Solver` gives the same answers, and more.

    Attributes:
        metrics: A function of a scenario, the policies and a slice of the seats. It returns the
            exact metrics with those seats' mean earnings as "profit", or None if there are none.
        gains: A function of a scenario, the policies and a list of seats. It returns what each
            seat's best response adds, and raises if it can't.
    """

    metrics: Callable[[Any, Sequence[Predictor], slice], dict[str, float] | None]
    gains: Callable[[Any, Sequence[Predictor], Sequence[int]], list[float]]


class HookSolver(Solver):
    """Answers from the hooks that `Model` takes in place of a solver.

    `exact(scenario, policy)` gives one agent's exact metrics, or None. The baseline that `optimum`
    names, or else the first, maximises their "profit". `exact_game` takes the place of `exact`
    where there are several seats. `best_response(scenario, policies, seat)` gives a policy, which
    is reported under `response_method` and `response_name`. `gains_by_draw` and `ceilings` are
    `Solver.expected_gains` and `Solver.ceilings`, with the scenario as their first argument.
    """

    def __init__(self, scenario: Scenario, model: "Model") -> None:
        super().__init__(scenario)
        self._model = model

    def ceilings(self) -> Mapping[str, Ceiling]:
        return self._model.ceilings(self.scenario)

    def exact_metrics(self, policies: Sequence[Predictor], seats: slice) -> dict[str, float] | None:
        metrics = None
        if self._model.exact_game is not None:
            metrics = self._model.exact_game.metrics(self.scenario, policies, seats)
        elif self._model.exact is not None:
            metrics = self._model.exact(self.scenario, policies[0])
        if metrics and self.figure not in metrics:
            # A hook has no way to name its figure, and was promised that the first one counts.
            return metrics | {self.figure: next(iter(metrics.values()))}
        return metrics

    def best_responses(
        self, policies: Sequence[Predictor], seats: Sequence[int]
    ) -> list[Response] | None:
        responses = self._optimum(policies) or self._solved(policies, seats)
        return responses or self._searched(policies, seats)

    def expected_gains(
        self, policies: Sequence[Predictor], episodes: int, seed: int
    ) -> np.ndarray | None:
        if self._model.gains_by_draw is None:
            return None
        return self._model.gains_by_draw(self.scenario, policies, episodes, seed)

    def _optimum(self, policies: Sequence[Predictor]) -> list[Response] | None:
        model = self._model
        if model.exact is None:
            return None
        name = model.optimum or next(iter(model.baselines), "random")
        if name == "random":
            optimum: Predictor = random_policy(model.simulator.interface_for(self.scenario))
        else:
            optimum = model.baselines[name](self.scenario)
        earned = self.exact_metrics(policies, slice(1))
        best = self.exact_metrics([optimum], slice(1))
        if not earned or not best:
            return None
        return [Response(gain=best[self.figure] - earned[self.figure], name=name)]

    def _solved(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response] | None:
        if self._model.exact_game is None:
            return None
        try:
            gains = self._model.exact_game.gains(self.scenario, policies, seats)
        except (NotTabularError, TooLargeError) as error:
            if self._model.best_response is None:
                raise
            warn(f"the best response is simulated, since {error}")
            return None
        return [Response(gain=gain) for gain in gains]

    def _searched(
        self, policies: Sequence[Predictor], seats: Sequence[int]
    ) -> list[Response] | None:
        model = self._model
        if model.best_response is None:
            return None
        found = [model.best_response(self.scenario, policies, seat) for seat in seats]
        return [
            Response(policy=policy, name=model.response_name, method=model.response_method)
            for policy in found
        ]
