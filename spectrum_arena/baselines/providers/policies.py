"""Between policies, which act on observations, and strategies, which are tables."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.baselines.providers.game import Game, Seat, Strategy
from spectrum_arena.baselines.tabulation import action_chances
from spectrum_arena.envs import Context, Policy, Predictor
from spectrum_arena.envs.leasing.rules import VACATION
from spectrum_arena.envs.policy import MixedPolicy
from spectrum_arena.envs.providers import ProvidersScenario
from spectrum_arena.envs.providers import rules as layout
from spectrum_arena.envs.providers.rules import interface_for, rules_for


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


class TablePolicy(MixedPolicy):
    """Plays the strategy of its `seat`, or with None of the seat that the observation names.

    Each seat's `view` lists the providers that its strategy depends on, itself first.
    """

    def __init__(
        self,
        scenario: ProvidersScenario,
        strategies: Mapping[int, Strategy],
        views: Mapping[int, Sequence[Seat]],
        seat: int | None = None,
    ) -> None:
        super().__init__(interface_for(scenario))
        self._terms, self._seat = rules_for(scenario)[1], seat
        self._tables, self._finders = {}, {}
        for player, (quotes, evictions) in strategies.items():
            # After the classes come the seat's own vacations, and then other providers'.
            table = np.zeros((len(quotes) + 2, *evictions.shape))
            table[:-2, :, : quotes.shape[2]], table[-2], table[-1, :, 0] = quotes, evictions, 1
            self._tables[player] = table
            self._finders[player] = [_Finder(each) for each in views[player]]

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        if self._seat is not None:
            return self._look_up(observations, self._seat)
        seats = layout.seats_of(self._terms, observations)
        chances = np.empty((len(observations), self._terms.actions))
        for seat in np.unique(seats).tolist():
            chances[seats == seat] = self._look_up(observations[seats == seat], seat)
        return chances

    def _look_up(self, observations: np.ndarray, seat: int) -> np.ndarray:
        parts = layout.parts_of(self._terms, observations)
        events = layout.events_of(self._terms, observations)
        states = sum(find(parts[:, turn]) for turn, find in enumerate(self._finders[seat]))
        vacating = parts[:, 0, len(self._terms.mean_bill) + layout.VACATING] > 0.5
        return self._tables[seat][events - vacating, states]


class SeatedTablePolicy(TablePolicy):
    """For equal providers who must act unequally. Until it is seated, it plays the first."""

    def for_seat(self, seat: int) -> Policy:
        seated = copy(self)
        seated._seat = seat
        return seated


class _Finder:
    """From a provider's part of an observation to its term in the joint state's number."""

    def __init__(self, seat: Seat) -> None:
        chain, rules = seat.chain, seat.chain.rules
        self._keys, self._stride = chain.numbering.keys(chain.customers, chain.idle), seat.stride
        # The weights give the chain's key of the state before any vacation.
        sizes, channels = rules.most_customers + 1, rules.group_size[0]
        places = np.append(sizes[::-1].cumprod()[::-1], 1)
        self._scale = np.array([*rules.most_customers.clip(min=1), channels, 0, 1], np.float32)
        self._weights = np.zeros(len(self._scale), np.int64)
        self._weights[: len(sizes)] = places[1:]
        self._weights[[len(sizes) + layout.IDLE, len(sizes) + layout.VACATING]] = places[0]

    def __call__(self, parts: np.ndarray) -> np.ndarray:
        keys = np.rint(parts * self._scale).astype(np.int64) @ self._weights
        return np.searchsorted(self._keys[:-1], keys) * self._stride


def views_of(game: Game) -> dict[int, list[Seat]]:
    return {seat: [*game.seats[seat:], *game.seats[:seat]] for seat in range(len(game.seats))}


def tabulate(scenario: ProvidersScenario, game: Game, policy: Predictor, seat: int) -> Strategy:
    """What `policy` does in `seat`, in every state."""
    rules, terms = rules_for(scenario)
    interface, provider = interface_for(scenario), game.seats[seat]
    customers = np.stack([each.chain.customers[each.local] for each in game.seats], axis=1)
    idle = np.stack([each.chain.idle[each.local, 0] for each in game.seats], axis=1)

    def chances(states: np.ndarray, event: int, last: np.ndarray) -> np.ndarray:
        vacating, count = seat if event == VACATION else -1, len(states)
        left = idle[states] - (np.arange(len(game.seats)) == vacating)
        now = layout.Moment(
            customers[states], left, np.full(count, event), np.full(count, vacating)
        )
        seen = np.zeros((count, 1, *interface.observation_space.shape), np.float32)
        layout.encode(rules, terms, now, np.array([seat]), seen)
        table = action_chances(policy, interface, seen[:, 0])
        # A masked action repeats the last unmasked one.
        onward = table[:, ::-1].cumsum(axis=1)[:, ::-1]
        beyond = np.arange(terms.actions) - last[:, None]
        return np.where(beyond == 0, onward, table * (beyond < 0))

    levels, states = len(terms.levels), np.arange(game.states)
    quotes = [
        chances(states, kind, room * levels)[:, : 1 + levels]
        for kind, room in enumerate(provider.room)
    ]
    evictions, exposed = provider.first_guess(levels).evictions, np.flatnonzero(idle[:, seat])
    evictions[exposed] = chances(exposed, VACATION, provider.last_eviction[exposed])
    return Strategy(np.array(quotes), evictions)
