"""The economy's exact profits, best responses and equilibrium."""

from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from spectrum_arena._support.cache import Arrays, cached, digest
from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.progress import progress_bar
from spectrum_arena._support.stored import read_archive
from spectrum_arena.baselines.economy import settling
from spectrum_arena.baselines.economy.game import Economy, check_size
from spectrum_arena.baselines.lookup import LookupPolicy
from spectrum_arena.baselines.quoting.answers import QuotingAnswers, ignore_episode_length
from spectrum_arena.baselines.quoting.game import LongRun, Strategy
from spectrum_arena.baselines.quoting.results import BestResponse, Equilibrium
from spectrum_arena.baselines.quoting.tables import moments, strategy_of
from spectrum_arena.baselines.quoting.tolerance import Tolerance
from spectrum_arena.baselines.seating import policies_by_seat
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.economy import EconomyScenario, EconomySimulator
from spectrum_arena.envs.economy import rules as layout
from spectrum_arena.envs.leasing.rules import VACATION

MAX_EQUILIBRIUM_STATES = 5000
SOLVED = Path(__file__).with_name("solved")
SOLVED_KIND = "spectrum-arena equilibrium"
_SETTLED = 1 / 3000  # of what all customers would pay at list price, per unit time
_PROFIT_SHARE = 0.005  # it binds where most customers find no room


class EconomyAnswers(QuotingAnswers[EconomyScenario, Economy]):
    """The providers decide at each class's arrival, when they lose a channel, and at auctions."""

    simulator = EconomySimulator

    def __init__(self, scenario: EconomyScenario) -> None:
        super().__init__(scenario, game_for(scenario))

    def observations(self, seat: int) -> list[np.ndarray]:
        return _decisions(self.scenario, seat)

    def to_strategy(self, chances: Sequence[np.ndarray], seat: int) -> Strategy:
        *at_moments, at_auctions = chances
        terms = self.game.terms
        other_actions, bids = np.split(at_auctions, [terms.actions], axis=1)
        bids[:, layout.ABSTAIN] += other_actions.sum(axis=1)
        strategy = strategy_of(terms, self.game.seats[seat], at_moments)
        return strategy._replace(bids=bids)

    def to_policy(self, strategy: Strategy, seat: int) -> LookupPolicy:
        first_bid = strategy.evictions.shape[1]
        at_auctions = np.pad(strategy.bids, ((0, 0), (first_bid, 0)))
        chances = [*strategy.quotes, strategy.evictions, at_auctions]
        return LookupPolicy(self.interface, zip(self.observations(seat), chances, strict=True))

    def figures(self, policies: Sequence[Predictor]) -> tuple[LongRun, dict[str, float]]:
        """Return each seat's long-run means, and the metrics of the whole economy."""
        strategies = self.strategies(policies)
        return self.game.long_run(strategies), self.game.figures(strategies)


def profits(scenario: EconomyScenario, policies: Any) -> np.ndarray:
    """Return each seat's exact profit per unit time.

    Args:
        scenario: The game to play, such as `load("economy-duopoly")`.
        policies: A policy, a baseline's name or a run folder for all seats, or a list with one
            for each seat.

    Returns:
        An array with one profit for each seat.

    Raises:
        InputError: If the scenario is of another model or too large, or a policy has memory.
    """
    answers = EconomyAnswers(scenario)
    return answers.profits(policies_by_seat(scenario, policies))


def best_response(scenario: EconomyScenario, policies: Any, seat: int) -> BestResponse:
    """Find the most that one seat can earn while the others keep to their policies.

    Args:
        scenario: The game to play. Each seat must observe the whole state.
        policies: The policies in all seats, as for `profits`. The one in `seat` is not played.
        seat: The number of the seat that responds, counted from 0.

    Returns:
        The response's `policy`, and its `profit` per unit time.

    Raises:
        InputError: If there is no such seat, the scenario has no exact best response, or a
            rival's policy has memory.
    """
    answers = EconomyAnswers(scenario)
    seat = answers.check_responder(seat)  # before seating, which may have to solve for an expert
    return answers.best_response(policies_by_seat(scenario, policies), seat)


def equilibrium(scenario: EconomyScenario) -> Equilibrium:
    """Find a symmetric equilibrium of two providers.

    It warns if a provider could still gain more than a small share of its profit.

    Args:
        scenario: An economy scenario with two providers.

    Returns:
        Each seat's profit, its policy, and what its best response would gain.

    Raises:
        InputError: If the scenario is of another model, is too large, or has not two providers.
    """
    policies = (equilibrium_policy(scenario),) * 2
    answers = EconomyAnswers(scenario)
    return Equilibrium(answers.profits(policies), policies, answers.gains(policies, (0, 1)))


def equilibrium_policy(scenario: EconomyScenario) -> LookupPolicy:
    """Return the policy that both providers play in the `equilibrium`."""
    policy, gain, profit = _load_or_solve_equilibrium(_cache_key(scenario))
    tolerance_for(scenario).warn_if_passed(f"{scenario.name}: the equilibrium", gain, profit)
    return copy(policy)


def tolerance_for(scenario: EconomyScenario) -> Tolerance:
    """Return how much the scenario's equilibrium may leave to gain."""
    rules, terms, broker = layout.rules_for(scenario)
    demand = max(float(rules.arrival_rate @ terms.mean_bill * broker.seasons.mean()), 1e-6)
    return Tolerance(_PROFIT_SHARE, _SETTLED * demand)


def key_of(scenario: EconomyScenario) -> str:
    """Return the name under which the scenario's equilibrium is stored."""
    return digest(scenario.model_dump(mode="json", exclude=set(Scenario.model_fields)))


def solved(scenario: EconomyScenario) -> Arrays:
    """Solve for the equilibrium, and return the arrays that are stored of it."""
    game = game_for(scenario)
    with progress_bar("settling the economy", settling.most_rounds(game), True, 2) as show:
        strategy = settling.settle(game, tolerance_for(scenario), show)
    gain, _ = settling.measure(game, strategy)
    return strategy._asdict() | {"gain": np.array(gain)}


def game_for(scenario: EconomyScenario) -> Economy:
    """Build the scenario's stochastic game."""
    return _cached_game(_cache_key(scenario))


_cached_game = lru_cache(maxsize=2)(Economy)


def _cache_key(scenario: Any) -> EconomyScenario:
    if not isinstance(scenario, EconomyScenario):
        raise InputError("this needs an economy scenario, such as load('economy-duopoly')")
    return ignore_episode_length(scenario)


@lru_cache(maxsize=4)
def _load_or_solve_equilibrium(scenario: EconomyScenario) -> tuple[LookupPolicy, float, float]:
    """Return the equilibrium's policy, what a provider could still gain, and its profit."""
    if scenario.providers != 2:
        raise TooLargeError(
            f"{scenario.name}: the equilibrium is solved for two providers, not "
            f"{scenario.providers}; choose another expert, such as equal-share"
        )
    check_size(scenario, MAX_EQUILIBRIUM_STATES, "equilibrium solver")
    key = key_of(scenario)
    shipped = SOLVED / f"{key}.npz"
    if shipped.is_file():
        _, arrays = read_archive(shipped, SOLVED_KIND)
    else:
        arrays = cached("economy", [key, _PROFIT_SHARE], lambda: solved(scenario))
    gain = float(arrays.pop("gain"))
    strategy = Strategy(**arrays)
    answers = EconomyAnswers(scenario)
    earned = answers.game.profits(settling.both(answers.game, strategy))
    return answers.to_policy(strategy, 0), gain, float(earned[0])


@lru_cache(maxsize=4)
def _decisions(scenario: EconomyScenario, seat: int) -> list[np.ndarray]:
    """Return what the seat observes at each of its `moments`, and then at an auction."""
    game = game_for(scenario)
    decisions = list(moments(game.terms, dict(enumerate(game.seats)), seat))
    auction = decisions[0]._replace(event=np.full(game.states, VACATION))  # it befalls nobody
    decisions.append(auction)
    leases = layout.Leases(game.held, game.season)
    shape = layout.interface_for(scenario).observation_space.shape
    observations = np.zeros((len(decisions), game.states, 1, *shape), np.float32)
    for now, out in zip(decisions, observations, strict=True):
        layout.encode(*layout.rules_for(scenario), now, leases, np.array([seat]), out)
    return list(observations[:, :, 0])
