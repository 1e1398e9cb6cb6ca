"""Exact profits, best responses and an equilibrium, for policies without memory.

A randomised policy needs a method `probabilities(observations)`, giving (rows, actions).
"""

from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from spectrum_arena._support.cache import Arrays, cached, digest
from spectrum_arena._support.errors import InputError, TooLargeError, whole_number
from spectrum_arena._support.progress import progress_bar
from spectrum_arena._support.stored import read_archive
from spectrum_arena.baselines.economy import settling
from spectrum_arena.baselines.economy.game import Economy, check_size
from spectrum_arena.baselines.lookup import LookupPolicy
from spectrum_arena.baselines.quoting import iteration
from spectrum_arena.baselines.quoting.game import Strategy
from spectrum_arena.baselines.quoting.results import BestResponse, Equilibrium
from spectrum_arena.baselines.quoting.tables import moments, strategy_of
from spectrum_arena.baselines.quoting.tolerance import Tolerance
from spectrum_arena.baselines.seating import policies_by_seat
from spectrum_arena.baselines.tabulation import action_chances, require_tabular
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.economy import EconomyScenario, EconomySimulator
from spectrum_arena.envs.economy import rules as layout
from spectrum_arena.envs.leasing.rules import VACATION

MAX_EQUILIBRIUM_STATES = 5000
SOLVED, SOLVED_KIND = Path(__file__).with_name("solved"), "spectrum-arena equilibrium"
_SETTLED = 1 / 3000  # of what all customers would pay at list price, per unit time
_PROFIT_SHARE = 0.005  # it binds where most customers find no room


def profits(scenario: EconomyScenario, policies: Any) -> np.ndarray:
    """Each seat's profit in `scenario`. `policies` has a policy or name for each, or for all."""
    return game_for(scenario).profits(_strategies(scenario, policies))


def figures(scenario: EconomyScenario, policies: Any) -> tuple[np.ndarray, dict[str, float]]:
    game, strategies = game_for(scenario), _strategies(scenario, policies)
    return game.profits(strategies), game.figures(strategies)


def best_response(scenario: EconomyScenario, policies: Any, seat: int) -> BestResponse:
    """The most that `seat` can earn in `scenario` while the others keep to their `policies`."""
    game = game_for(scenario)
    seat = whole_number("seat", seat, 0, len(game.seats) - 1)
    table = _strategies(scenario, policies, seat)
    profit, strategy = iteration.respond(game, table, seat, game.offers(table, seat))
    return BestResponse(profit, _policy(scenario, strategy, seat))


def gains(scenario: EconomyScenario, policies: Any, seats: Sequence[int]) -> np.ndarray:
    game, table = game_for(scenario), _strategies(scenario, policies)
    best = [iteration.respond(game, table, seat, game.offers(table, seat))[0] for seat in seats]
    return best - game.profits(table)[list(seats)]


def equilibrium(scenario: EconomyScenario) -> Equilibrium:
    """A symmetric one for the `scenario`'s two providers. It warns if it hasn't settled."""
    policy = equilibrium_policy(scenario)
    return Equilibrium(profits(scenario, policy), (policy,) * 2, gains(scenario, policy, (0, 1)))


def equilibrium_policy(scenario: EconomyScenario) -> LookupPolicy:
    policy, gain, profit = _equilibrium(_rules_only(scenario))
    tolerance_for(scenario).warn_if_passed(f"{scenario.name}: the equilibrium", gain, profit)
    return copy(policy)


def tolerance_for(scenario: EconomyScenario) -> Tolerance:
    rules, terms, broker = layout.rules_for(scenario)
    demand = max(float(rules.arrival_rate @ terms.mean_bill * broker.seasons.mean()), 1e-6)
    return Tolerance(_PROFIT_SHARE, _SETTLED * demand)


def key_of(scenario: EconomyScenario) -> str:
    return digest(scenario.model_dump(mode="json", exclude=set(Scenario.model_fields)))


def solved(scenario: EconomyScenario) -> Arrays:
    game = game_for(scenario)
    with progress_bar("settling the economy", settling.most_rounds(game), True, 2) as show:
        found = settling.settle(game, tolerance_for(scenario), show)
    gain, _ = settling.measure(game, found)
    return found._asdict() | {"gain": np.array(gain)}


@lru_cache(maxsize=4)
def _equilibrium(scenario: EconomyScenario) -> tuple[LookupPolicy, float, float]:
    if scenario.providers != 2:
        raise TooLargeError(
            f"{scenario.name}: the equilibrium is solved for two providers, not "
            f"{scenario.providers}; choose another expert, such as equal-share"
        )
    check_size(scenario, MAX_EQUILIBRIUM_STATES, "equilibrium solver")
    if (shipped := SOLVED / f"{key_of(scenario)}.npz").is_file():
        arrays = read_archive(shipped, SOLVED_KIND)[1]
    else:
        arrays = cached("economy", [key_of(scenario), _PROFIT_SHARE], lambda: solved(scenario))
    gain = float(arrays.pop("gain"))
    strategy, game = Strategy(**arrays), game_for(scenario)
    profit = float(game.profits(settling.both(game, strategy))[0])
    return _policy(scenario, strategy, 0), gain, profit


def _rules_only(scenario: Any) -> EconomyScenario:
    """So that scenarios which differ only in their episodes' length share their answers."""
    if not isinstance(scenario, EconomyScenario):
        raise InputError("this needs an economy scenario, such as load('economy-duopoly')")
    return scenario.model_copy(update={"max_cycles": 1})


_game = lru_cache(maxsize=2)(Economy)


def game_for(scenario: EconomyScenario) -> Economy:
    return _game(_rules_only(scenario))


@lru_cache(maxsize=4)
def _decisions(scenario: EconomyScenario, seat: int) -> list[np.ndarray]:
    """What the seat observes at each of its `moments`, and then at an auction in each state."""
    game, shape = game_for(scenario), layout.interface_for(scenario).observation_space.shape
    listed = list(moments(game.terms, dict(enumerate(game.seats)), seat))
    listed.append(listed[0]._replace(event=np.full(game.states, VACATION)))
    leases = layout.Leases(game.held, game.season)
    seen = np.zeros((len(listed), game.states, 1, *shape), np.float32)
    for now, out in zip(listed, seen, strict=True):
        layout.encode(*layout.rules_for(scenario), now, leases, np.array([seat]), out)
    return list(seen[:, :, 0])


def _policy(scenario: EconomyScenario, strategy: Strategy, seat: int) -> LookupPolicy:
    bids = np.pad(strategy.bids, ((0, 0), (strategy.evictions.shape[1], 0)))
    rows = zip(
        _decisions(scenario, seat), [*strategy.quotes, strategy.evictions, bids], strict=True
    )
    return LookupPolicy(layout.interface_for(scenario), rows)


def _strategies(
    scenario: EconomyScenario, policies: Any, free: int | None = None
) -> list[Strategy]:
    game = game_for(scenario)
    table = policies_by_seat(scenario, policies)
    require_tabular(EconomySimulator, scenario, table, free)
    return [
        game.first_guess(seat) if seat == free else _tabulate(scenario, policy, seat)
        for seat, policy in enumerate(table)
    ]


def _tabulate(scenario: EconomyScenario, policy: Predictor, seat: int) -> Strategy:
    game, interface = game_for(scenario), layout.interface_for(scenario)
    *chances, auctions = (
        action_chances(policy, interface, at) for at in _decisions(scenario, seat)
    )
    others, bids = np.split(auctions, [game.terms.actions], axis=1)
    bids[:, layout.ABSTAIN] += others.sum(axis=1)
    return strategy_of(game.terms, game.seats[seat], chances)._replace(bids=bids)
