"""Exact profits, best responses, the cartel and an equilibrium, for policies without memory.

A randomised policy needs a method `probabilities(observations)`, giving (rows, actions).
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from spectrum_arena._support.errors import InputError, TooLargeError, whole_number
from spectrum_arena.baselines.leasing_chain import build_chain, count_states
from spectrum_arena.baselines.lookup import LookupPolicy
from spectrum_arena.baselines.providers.collusion import collude
from spectrum_arena.baselines.providers.policies import BySeat, policy_of, tabulate
from spectrum_arena.baselines.quoting import game as games
from spectrum_arena.baselines.quoting import iteration
from spectrum_arena.baselines.quoting.game import Game, Strategy
from spectrum_arena.baselines.quoting.results import BestResponse, Equilibrium
from spectrum_arena.baselines.quoting.tolerance import Tolerance
from spectrum_arena.baselines.seating import policies_by_seat
from spectrum_arena.baselines.tabulation import require_tabular
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.providers import ProvidersScenario, ProvidersSimulator
from spectrum_arena.envs.providers.rules import rules_by_seat, rules_for

MAX_STATES, MAX_EQUILIBRIUM_STATES = 200_000, 20_000
MAX_CARTEL_CHOICES = 200_000_000  # states × joint quotes
_GAIN_TOLERANCE = 1e-6  # of what all customers would pay at list price, per unit time
_PROFIT_SHARE = 1e-3  # of the profit before the lease; it binds where most customers find no room


@dataclass(frozen=True)
class Cartel:
    """`profit` is the most that all can earn together, which they do with these `policies`."""

    profit: float
    policies: tuple[Predictor, ...]


def profits(scenario: ProvidersScenario, policies: Any) -> np.ndarray:
    """Each seat's profit in `scenario`. `policies` has a policy or name for each, or for all."""
    game = _game(scenario)
    return game.profits(_strategies(scenario, game, policies))


def best_response(scenario: ProvidersScenario, policies: Any, seat: int) -> BestResponse:
    """The most that `seat` can earn in `scenario` while the others keep to their `policies`."""
    game = _game(scenario, "a best response")
    seat = whole_number("seat", seat, 0, len(game.seats) - 1)
    profit, strategy = _respond(game, _strategies(scenario, game, policies, seat), seat)
    return BestResponse(profit, policy_of(scenario, game, {seat: strategy}))


def gains(scenario: ProvidersScenario, policies: Any, seats: Sequence[int]) -> np.ndarray:
    game = _game(scenario, "a best response")
    strategies = _strategies(scenario, game, policies)
    best = [_respond(game, strategies, seat)[0] for seat in seats]
    return best - game.profits(strategies)[list(seats)]


def cartel(scenario: ProvidersScenario) -> Cartel:
    """The policies with which the `scenario`'s providers earn the most together."""
    game = _game(scenario, "the cartel")
    profit, strategies = _cartel(_rules_only(scenario))
    policies = (policy_of(scenario, game, {seat: each}) for seat, each in enumerate(strategies))
    return Cartel(profit, tuple(policies))


def cartel_policy(scenario: ProvidersScenario) -> Predictor:
    """One policy for all seats. A cartel of equals earns most by quoting unequally."""
    game = _game(scenario, "the cartel")
    strategies = dict(enumerate(_cartel(_rules_only(scenario))[1]))
    if scenario.equal:
        return BySeat([policy_of(scenario, game, {seat: strategies[seat]}) for seat in strategies])
    return policy_of(scenario, game, strategies)


def equilibrium(scenario: ProvidersScenario) -> Equilibrium:
    """One of the `scenario`'s, symmetric among equals. Warns if it hasn't settled.

    Raises an `InputError` if none is found.
    """
    _require_model(scenario)
    check_size(scenario, MAX_EQUILIBRIUM_STATES, "equilibrium solver")
    earned, policy, left = _equilibrium(_rules_only(scenario))
    subject, profit = f"{scenario.name}: the equilibrium", _before_lease(scenario, earned)
    tolerance_for(scenario).warn_if_passed(subject, left.max(), profit)
    return Equilibrium(earned.copy(), (copy(policy),) * len(earned), left.copy())


def collusion_index(scenario: ProvidersScenario, total_profit: float) -> float | None:
    """`total_profit` from the `scenario`'s equilibrium (0) to its cartel (1); None if they tie."""
    earned = equilibrium(scenario).profits
    least = float(earned.sum())
    _game(scenario, "the cartel")
    span = _cartel(_rules_only(scenario))[0] - least
    tolerance = tolerance_for(scenario).at(_before_lease(scenario, earned))
    return (total_profit - least) / span if span > 10 * tolerance else None


def tolerance_for(scenario: ProvidersScenario) -> Tolerance:
    rules, terms = rules_for(scenario)
    demand = max(float(rules.arrival_rate @ terms.mean_bill), 1e-6)
    return Tolerance(_PROFIT_SHARE, _GAIN_TOLERANCE * demand)


def _before_lease(scenario: ProvidersScenario, earned: np.ndarray) -> float:
    """The seats' mean profit before the lease, which no action changes."""
    return float(np.mean(earned + rules_for(scenario)[1].lease))


def check_size(
    scenario: ProvidersScenario, most: int = MAX_STATES, what: str = "exact solver"
) -> None:
    states = math.prod(map(count_states, rules_by_seat(scenario)))
    games.check_size(scenario.name, states, rules_for(scenario)[1], most, what)


@lru_cache(maxsize=2)
def game_for(scenario: ProvidersScenario) -> Game:
    check_size(scenario)
    return Game([build_chain(rules) for rules in rules_by_seat(scenario)], rules_for(scenario)[1])


def _require_model(scenario: Any) -> None:
    if not isinstance(scenario, ProvidersScenario):
        raise InputError("this needs a providers scenario, such as load('providers-duopoly')")


def _game(scenario: ProvidersScenario, needing_full_view: str | None = None) -> Game:
    _require_model(scenario)
    game = game_for(_rules_only(scenario))
    if needing_full_view and scenario.observation != "full":
        raise TooLargeError(f"{needing_full_view} is exact only with observation: full")
    return game


def _rules_only(scenario: ProvidersScenario) -> ProvidersScenario:
    """So that scenarios which differ only in their episodes' length share their answers."""
    return scenario.model_copy(update={"max_cycles": 1})


def _strategies(
    scenario: ProvidersScenario, game: Game, policies: Any, free: int | None = None
) -> list[Strategy]:
    table = policies_by_seat(scenario, policies)
    require_tabular(ProvidersSimulator, scenario, table, free)
    return [
        game.seats[seat].first_guess(len(scenario.price_levels))
        if seat == free
        else tabulate(scenario, game, policy, seat)
        for seat, policy in enumerate(table)
    ]


def _respond(game: Game, strategies: Sequence[Strategy], seat: int) -> tuple[float, Strategy]:
    return iteration.respond(game, strategies, seat, game.offers(strategies, seat))


@lru_cache(maxsize=4)
def _cartel(scenario: ProvidersScenario) -> tuple[float, list[Strategy]]:
    game = game_for(scenario)
    choices = game.states * (1 + len(scenario.price_levels)) ** len(game.seats)
    if choices > MAX_CARTEL_CHOICES:
        raise TooLargeError(
            f"{scenario.name}: {choices:,} states × joint quotes is past the cartel's limit of "
            f"{MAX_CARTEL_CHOICES:,}; use fewer providers or price_levels"
        )
    return collude(game)


@lru_cache(maxsize=4)
def _equilibrium(scenario: ProvidersScenario) -> tuple[np.ndarray, LookupPolicy, np.ndarray]:
    game = _game(scenario, "the equilibrium")
    count = len(game.seats)
    solved = range(1 if scenario.equal else count)  # equals copy the first

    def everyones(distinct: list[Strategy]) -> list[Strategy]:
        if not scenario.equal:
            return distinct
        numbers = np.arange(game.states).reshape(game.shape)
        views = (numbers.transpose(np.roll(range(count), seat)).ravel() for seat in range(count))
        return [
            Strategy(distinct[0].quotes[:, view], distinct[0].evictions[view]) for view in views
        ]

    def answers(distinct: list[Strategy]) -> list[Strategy]:
        table = everyones(distinct)
        return [iteration.greedy(game, table, seat, game.offers(table, seat))[1] for seat in solved]

    def left(distinct: list[Strategy], seats: range = solved) -> np.ndarray:
        table = everyones(distinct)
        best = [_respond(game, table, seat)[0] for seat in seats]
        return best - game.profits(table)[: len(seats)]

    def measure(distinct: list[Strategy]) -> tuple[float, float]:
        return left(distinct).max(), _before_lease(scenario, game.profits(everyones(distinct)))

    start = [game.seats[seat].first_guess(len(scenario.price_levels)) for seat in solved]
    found = iteration.settle(start, answers, measure, tolerance_for(scenario))
    policy = policy_of(scenario, game, dict(enumerate(found)))
    return game.profits(everyones(found)), policy, left(found, range(count)).clip(min=0)
