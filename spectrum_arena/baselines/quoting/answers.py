"""Exact profits and best responses for rivals who quote, given a policy in each seat.

The policies must have no memory. A randomised one needs a method `probabilities(observations)`,
which returns a (rows, actions) array.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from spectrum_arena._support.errors import whole_number
from spectrum_arena.baselines.lookup import ObservationTable
from spectrum_arena.baselines.quoting import iteration
from spectrum_arena.baselines.quoting.game import Game, LongRun, Strategy
from spectrum_arena.baselines.quoting.results import BestResponse
from spectrum_arena.baselines.regrets import Regrets
from spectrum_arena.baselines.tabulation import action_chances, require_tabular
from spectrum_arena.envs import Predictor, Scenario, Simulator

S = TypeVar("S", bound=Scenario)
G = TypeVar("G", bound=Game)


class QuotingAnswers(ABC, Generic[S, G]):
    """The exact answers for one scenario. A subclass links its model's game to its observations.

    A policy acts on observations, and a strategy is a table over the game's states. Every method
    that takes `policies` needs one for each seat, seated already.
    """

    simulator: type[Simulator]

    def __init__(self, scenario: S, game: G) -> None:
        self.scenario = scenario
        self.game = game
        self.interface = self.simulator.interface_for(scenario)

    @abstractmethod
    def observations(self, seat: int) -> Iterable[np.ndarray]:
        """Return what `seat` observes at each kind of decision, each as (states, features)."""

    @abstractmethod
    def to_strategy(self, chances: Sequence[np.ndarray], seat: int) -> Strategy:
        """Return the strategy that has these (states, actions) `chances` at the `observations`."""

    @abstractmethod
    def to_policy(self, strategy: Strategy, seat: int) -> Predictor:
        """Return the policy that plays `strategy` in `seat`."""

    def require_full_view(self, purpose: str) -> None:
        """Raise `TooLargeError` if a seat can't observe the whole state. By default it can."""

    def strategies(
        self, policies: Sequence[Predictor], responder: int | None = None
    ) -> list[Strategy]:
        """Tabulate the policies. The seat `responder` gets a first guess in place of its own."""
        require_tabular(self.simulator, self.scenario, policies, responder)
        strategies = []
        for seat, policy in enumerate(policies):
            if seat == responder:
                strategies.append(self.game.first_guess(seat))
            else:
                strategies.append(self._tabulate(policy, seat))
        return strategies

    def profits(self, policies: Sequence[Predictor]) -> np.ndarray:
        """Return each seat's profit per unit time."""
        return self.game.profits(self.strategies(policies))

    def long_run(self, policies: Sequence[Predictor]) -> LongRun:
        """Return each seat's profit, customers and channels, as long-run means."""
        return self.game.long_run(self.strategies(policies))

    def check_responder(self, seat: Any) -> int:
        """Return `seat` as an integer, or raise `InputError` if it has no exact best response."""
        self.require_full_view("a best response")
        return whole_number("seat", seat, 0, len(self.game.seats) - 1)

    def best_response(self, policies: Sequence[Predictor], seat: int) -> BestResponse:
        """Return the most that `seat` can earn while the others keep to their policies."""
        seat = self.check_responder(seat)
        strategies = self.strategies(policies, responder=seat)
        best, strategies[seat] = self.respond(strategies, seat)
        profit = float(self.game.profits(strategies)[seat]) if self.game.weights.given else best
        policy = self.to_policy(strategies[seat], seat)
        return BestResponse(profit, policy, objective=self.as_objective(best))

    def as_objective(self, earned: float) -> float:
        """Return what was `earned` in the game, or NaN if the scenario has another objective."""
        if self.scenario.has_objective and not self.game.weights.given:
            return math.nan
        return earned

    def regrets(self, policies: Sequence[Predictor], seat: int) -> Regrets:
        """Return the regrets of the seat's decisions, against its best response to the others."""
        self.require_full_view("a regret")
        strategies = self.strategies(policies, responder=seat)
        optimum, strategies[seat] = self.respond(strategies, seat)
        offers = self.game.offers(strategies, seat)
        _, values = iteration.evaluate(self.game, strategies, seat, offers)
        quotes, _, *bids = self.game.worths(strategies, seat, offers, values)
        quotes = np.nan_to_num(quotes, neginf=0)  # a quote without room is played as a refusal
        worths = [*quotes, self.game.seats[seat].any_eviction_worth(values), *bids]

        best = _mean_worths(strategies[seat], worths)
        by_action = []
        for certainly in np.eye(self.interface.choices):
            always = [np.tile(certainly, (self.game.states, 1)) for _ in worths]
            by_action.append(best - _mean_worths(self.to_strategy(always, seat), worths))
        regrets = np.stack(by_action, axis=-1)  # (kinds of decision, states, actions)
        blocks = zip(self.observations(seat), regrets, strict=True)
        # The steps that the table lacks are a rival's decisions, in which this seat has no say.
        table = ObservationTable(self.interface, blocks, default=np.zeros(self.interface.choices))
        return Regrets(table.entries, optimum)

    def gains(self, policies: Sequence[Predictor], seats: Sequence[int]) -> np.ndarray:
        """Return what a best response would add to the objective of each of `seats`."""
        self.require_full_view("a best response")
        return self.strategy_gains(self.strategies(policies), seats)

    def strategy_gains(self, strategies: Sequence[Strategy], seats: Sequence[int]) -> np.ndarray:
        """Return the same as `gains`, for policies that are tabulated already."""
        best = [self.respond(strategies, seat)[0] for seat in seats]
        return best - self.game.objectives(strategies)[list(seats)]

    def respond(self, strategies: Sequence[Strategy], seat: int) -> tuple[float, Strategy]:
        """Return the objective and the strategy of the seat's best response."""
        offers = self.game.offers(strategies, seat)
        return iteration.respond(self.game, strategies, seat, offers)

    def _tabulate(self, policy: Predictor, seat: int) -> Strategy:
        chances = [action_chances(policy, self.interface, seen) for seen in self.observations(seat)]
        return self.to_strategy(chances, seat)


def _mean_worths(strategy: Strategy, worths: Sequence[np.ndarray]) -> np.ndarray:
    """Return what the strategy's choices are worth, as (kinds of decision, states)."""
    chances = [*strategy.quotes, strategy.evictions, strategy.bids]
    pairs = zip(chances, worths, strict=False)  # a game may have no bids
    return np.array([(chance * worth).sum(axis=1) for chance, worth in pairs])


def ignore_episode_length(scenario: S) -> S:
    """Return a cache key that is the same for scenarios which differ only in `max_cycles`."""
    return scenario.model_copy(update={"max_cycles": 1})
