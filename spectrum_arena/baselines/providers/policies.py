"""The providers' naive policy, and their strategies as policies and back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.baselines.lookup import LookupPolicy
from spectrum_arena.baselines.quoting.game import Game, Seat, Strategy
from spectrum_arena.baselines.quoting.tables import moments
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.leasing.rules import VACATION
from spectrum_arena.envs.policy import MixedPolicy
from spectrum_arena.envs.providers import ProvidersScenario
from spectrum_arena.envs.providers.rules import interface_for, rules_for
from spectrum_arena.envs.quoting import rules as layout


class ListPrice(Policy):
    """Quotes level 1 to whoever fits, and evicts at random."""

    repeatable = True

    def __init__(self, scenario: ProvidersScenario) -> None:
        if 1 not in scenario.price_levels:
            raise InputError("list-price needs the level 1 among price_levels")
        super().__init__(interface_for(scenario))
        self._terms, self._quote = rules_for(scenario)[1], 1 + scenario.price_levels.index(1)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        fits = self.interface.masks(observations)[:, self._quote]
        return self._quote * (fits & (layout.events_of(self._terms, observations) != VACATION))


class BySeat(MixedPolicy):
    """For equal providers who must act unequally. Until it is seated, it plays the first."""

    def __init__(self, policies: Sequence[LookupPolicy]) -> None:
        super().__init__(policies[0].interface)
        self._policies = policies

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self._policies[0].probabilities(observations)

    def for_seat(self, seat: int) -> Policy:
        return copy(self._policies[seat])


def decisions(
    scenario: ProvidersScenario, seats: Mapping[int, Seat], seat: int
) -> Iterator[np.ndarray]:
    """What the seat observes at each of its `moments`."""
    (rules, terms), shape = rules_for(scenario), interface_for(scenario).observation_space.shape
    for now in moments(terms, seats, seat):
        seen = np.zeros((len(now.event), 1, *shape), np.float32)
        layout.encode(rules, terms, now, np.array([seat]), seen)
        yield seen[:, 0]


def rows_of(
    scenario: ProvidersScenario, seats: Mapping[int, Seat], seat: int, strategy: Strategy
) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    chances = [*strategy.quotes, strategy.evictions]
    return zip(decisions(scenario, seats, seat), chances, strict=True)


def policy_of(
    scenario: ProvidersScenario, game: Game, strategies: Mapping[int, Strategy]
) -> LookupPolicy:
    """For one seat, or for several if observations name the seat."""
    seats = dict(enumerate(game.seats))
    rows = (row for pair in strategies.items() for row in rows_of(scenario, seats, *pair))
    return LookupPolicy(interface_for(scenario), rows)
