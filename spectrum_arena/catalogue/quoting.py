"""The solver that the models of rivals who quote have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.quoting.answers import QuotingAnswers
from spectrum_arena.baselines.quoting.game import LongRun
from spectrum_arena.baselines.regrets import Regrets
from spectrum_arena.catalogue.model import Findings, SolveOptions, interface_of
from spectrum_arena.catalogue.policies import profile
from spectrum_arena.catalogue.solver import Response, S, Solver
from spectrum_arena.catalogue.solving import all_seats, all_seats_exactly
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL, NO_GAIN, Ceiling
from spectrum_arena.envs import Predictor

_NO_CHANNELS = 1e-9  # a mean below this is the solver's rounding


class QuotingSolver(Solver[S], ABC):
    """A solver that answers from a stochastic game, where that is small enough to solve."""

    @abstractmethod
    def answers(self) -> QuotingAnswers[S, Any]:
        """Return the scenario's exact answers. This builds the game, unless it is cached."""

    @abstractmethod
    def require_solvable(self) -> None:
        """Raise `TooLargeError` unless best responses are exact, without building the game."""

    def ceilings(self) -> dict[str, Ceiling]:
        try:
            self.require_solvable()
        except TooLargeError:
            return {}
        method = "the best response to the experts"
        ceilings = {CONTROL: Ceiling("optimum", method, self._respond_to_experts)}
        if len(interface_of(self.scenario).agents) > 1:
            ceilings[COMPETE] = NO_GAIN
        return ceilings

    def best_responses(self, policies: Sequence[Predictor], seats: Sequence[int]) -> list[Response]:
        gains = self.answers().gains(policies, seats)
        return [Response(gain=gain) for gain in gains.tolist()]

    def regrets(self, policies: Sequence[Predictor], seat: int) -> Regrets:
        return self.answers().regrets(policies, seat)

    @classmethod
    def solve(cls, scenario: S, options: SolveOptions) -> Findings:
        """Return each baseline's figures, which are exact if possible and otherwise simulated."""
        try:
            cls(scenario).require_solvable()
        except TooLargeError as error:
            simulated = all_seats(scenario, options, episodes=100)
            return {"method": f"simulated, as {error}", **simulated}
        return all_seats_exactly(scenario, options)

    @classmethod
    def _respond_to_experts(cls, scenario: S) -> Predictor:
        answers = cls(scenario).answers()
        # A provider without rivals faces no expert, so none is solved for.
        rivals = "expert" if len(answers.game.seats) > 1 else "random"
        return answers.best_response(profile(scenario, rivals), 0).policy


def long_run_metrics(means: LongRun, seats: slice) -> dict[str, float]:
    """Return the figures of `seats` and each seat's own profit, under the simulator's names."""
    metrics = {"profit": float(means.profits[seats].mean())}
    for seat, profit in enumerate(means.profits.tolist()):
        metrics[f"profit_{seat}"] = profit
    used = float(means.used_channels[seats].sum())
    leased = float(means.leased_channels[seats].sum())
    metrics["utilisation"] = used / leased if leased > _NO_CHANNELS else math.nan
    metrics["carried_traffic"] = float(means.customers[seats].mean())
    return metrics
