"""The economy as one stochastic game: rivals who quote, with seasons and auctions added.

A joint state is the season, the holdings, and each provider's state in the chain of one that holds
`cap` channels. Those with more idle channels than are held are left out.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.leasing_chain import build_chain, count_mixes, pick_evictions
from spectrum_arena.baselines.markov import time_shares
from spectrum_arena.baselines.quoting import game as shared
from spectrum_arena.baselines.quoting.game import Game, Strategy
from spectrum_arena.envs.economy import EconomyScenario
from spectrum_arena.envs.economy import rules as layout
from spectrum_arena.envs.economy.dynamics import CHEAPEST

MAX_STATES = 20_000
MAX_AUCTIONS = 200_000  # joint bids × orders of a tie
MAX_TABLE_VALUES = 50_000_000  # states × the rivals' joint bids, or × bids × holdings
# Bids that depend on holdings can leave several ways for play to settle. So once in this many
# auctions the game starts again, which weighs each by its chance from an episode's start.
_RESTART = 1e-8


def check_size(
    scenario: EconomyScenario, most: int = MAX_STATES, what: str = "exact solver"
) -> None:
    _, terms, broker = layout.rules_for(scenario)
    count = scenario.providers
    if broker.bids**count * math.factorial(count) > MAX_AUCTIONS:
        raise TooLargeError(
            f"{scenario.name}: {count} providers with {broker.bids} bids each is past the {what}'s "
            f"limit of {MAX_AUCTIONS:,} auctions; use fewer providers or bid_prices, or a lower cap"
        )
    by_holding, holdings = (
        count_mixes(layout.rules_at_the_cap(scenario)).cumsum(),
        _holdings(scenario),
    )
    states = len(broker.seasons) * by_holding[holdings].prod(axis=1).sum()
    shared.check_size(scenario.name, states, terms, most, what)
    if states * max(broker.bids ** (count - 1), broker.bids * len(holdings)) > MAX_TABLE_VALUES:
        raise TooLargeError(
            f"{scenario.name}: {states:,.0f} joint states with {broker.bids} bids is too large a "
            f"table for the {what}; use fewer bid_prices"
        )


def _holdings(scenario: EconomyScenario) -> np.ndarray:
    everything = np.indices((scenario.cap + 1,) * scenario.providers)
    rows = everything.reshape(scenario.providers, -1).T
    return rows[rows.sum(axis=1) <= scenario.supply]


class Economy(Game):
    def __init__(self, scenario: EconomyScenario) -> None:
        check_size(scenario)
        _, terms, self.broker = layout.rules_for(scenario)
        count, seasons = scenario.providers, len(self.broker.seasons)
        chain, self.holdings = build_chain(layout.rules_at_the_cap(scenario)), _holdings(scenario)
        within = [np.flatnonzero(chain.idle <= held) for held in range(scenario.cap + 1)]
        self._digits = (seasons, len(self.holdings), *[len(chain.idle)] * count)
        digits = [
            (season, place, *locals_)
            for season in range(seasons)
            for place, held in enumerate(self.holdings)
            for locals_ in itertools.product(*(within[each] for each in held))
        ]
        self.season, places, *self._locals = np.array(digits).T.copy()
        self._keys = np.ravel_multi_index((self.season, places, *self._locals), self._digits)
        super().__init__([chain] * count, terms, self._keys)
        self.held = self.holdings[places]
        self.arrival_rate = self.arrival_rate * self.broker.seasons[self.season]
        self._next_season = self._find((self.season + 1) % seasons, places, self._locals)
        for provider, held in zip(self.seats, self.held.T, strict=True):
            idle, drift = chain.idle[provider.local, 0], provider.drift
            freed = (held - idle) / np.maximum(scenario.cap - idle, 1)  # of the rate at the cap
            local = chain.drift[provider.local].tocoo()
            drift.data[:] *= np.where(
                chain.idle[local.col, 0] > idle[local.row], freed[local.row], 1
            )
        self._awards, self._bills = self._clear_all()
        self._hand_over(scenario)

    def _find(self, season: np.ndarray, place: np.ndarray | int, locals_: Sequence) -> np.ndarray:
        keys = np.ravel_multi_index((season, place, *locals_), self._digits)
        return np.searchsorted(self._keys, keys)

    def mirror(self) -> np.ndarray:
        """The same states, with the two providers changing places."""
        places = (self.held[:, None, ::-1] == self.holdings).all(axis=2).argmax(axis=1)
        return self._find(self.season, places, self._locals[::-1])

    def _clear_all(self) -> tuple[np.ndarray, np.ndarray]:
        """For all joint bids, the chance of each row of `holdings`, and each seat's mean bill."""
        broker, count = self.broker, len(self.seats)
        place_of = {tuple(held): place for place, held in enumerate(self.holdings.tolist())}
        joint, orders = (broker.bids,) * count, np.array([*itertools.permutations(range(count))])
        awards, bills = np.zeros((*joint, len(place_of))), np.zeros((*joint, count))
        won, prices = np.zeros(count, np.int64), np.zeros(count)
        for bids, order in itertools.product(np.ndindex(joint), orders):
            layout.clear(broker, np.array(bids), order, won, prices)
            awards[bids][place_of[tuple(won.tolist())]] += 1 / len(orders)
            bills[bids] += won * prices * broker.mean_term / len(orders)
        return awards, bills

    def _hand_over(self, scenario: EconomyScenario) -> None:
        """Where each state goes under each award, and what refunds each seat then pays."""
        size, moves = self.shape[0], []
        self._refunds = np.zeros((len(self.seats), self.states, len(self.holdings)))
        by_winnings = [self._changes(scenario, won) for won in range(scenario.cap + 1)]
        for place, award in enumerate(self.holdings):
            sources, chances = np.arange(self.states), np.ones(self.states)
            targets: list[np.ndarray] = []
            for seat, won in enumerate(award):
                (changes, refunds), before = by_winnings[won], self.held[:, seat] * size
                self._refunds[seat, :, place] = refunds[before + self._locals[seat]]
                ways = changes[(before + self._locals[seat])[sources]].tocoo()
                sources, chances = sources[ways.row], chances[ways.row] * ways.data
                targets = [*(each[ways.row] for each in targets), ways.col]
            rows = sources * len(self.holdings) + place
            moves.append((chances, rows, self._find(self.season[sources], place, targets)))
        chances, *places = map(np.concatenate, zip(*moves, strict=True))
        self._handover = sparse.coo_array((chances, places), (self._refunds[0].size, self.states))

    def _changes(self, scenario: EconomyScenario, won: int) -> tuple[sparse.csr_array, np.ndarray]:
        """For a provider that wins so many, by holding and state: its next state, and refunds."""
        chain, rules = self.seats[0].chain, layout.rules_of_handover(scenario)
        size, counts = len(chain.idle), range(scenario.cap + 1)
        odds = [_idle_odds(held, idle, won, self.broker) for held in counts for idle in counts]
        odds_by_row = np.reshape(odds, (len(counts), len(counts), -1))[:, chain.idle[:, 0]]
        rows, idle = np.nonzero(odds_by_row.reshape(-1, won + 1))
        chances, staying = (
            odds_by_row.reshape(-1, won + 1)[rows, idle],
            chain.customers[rows % size],
        )
        short = (staying @ rules.bandwidth - idle * scenario.channel_capacity).clip(min=0)
        leaving = pick_evictions(rules, staying, short, np.full(len(rows), CHEAPEST))
        keys = chain.numbering.keys(staying - leaving, idle[:, None])
        targets = np.searchsorted(chain.numbering.keys(chain.customers, chain.idle), keys)
        changes = sparse.csr_array((chances, (rows, targets)), (len(counts) * size, size))
        return changes, np.bincount(rows, chances * (leaving @ rules.refund), len(counts) * size)

    def first_guess(self, seat: int) -> Strategy:
        bids = np.full((self.states, self.broker.bids), 1 / self.broker.bids)
        return super().first_guess(seat)._replace(bids=bids)

    def _by_bid(self, strategies: Sequence[Strategy], seat: int, table: np.ndarray) -> np.ndarray:
        """The mean of a table over the rivals' bids, as (states, the seat's bids, values)."""
        rivals = np.ones((self.states, 1))
        for each in (*strategies[:seat], *strategies[seat + 1 :]):
            rivals = (rivals[:, :, None] * each.bids[:, None]).reshape(self.states, -1)
        by_rivals = np.moveaxis(table, seat, -2).reshape(rivals.shape[1], -1)
        return (rivals @ by_rivals).reshape(self.states, self.broker.bids, -1)

    def _mean(self, strategies: Sequence[Strategy], table: np.ndarray) -> np.ndarray:
        return np.einsum("sb,sbv->sv", strategies[0].bids, self._by_bid(strategies, 0, table))

    def other_moves(self, strategies: Sequence[Strategy]) -> list[tuple[np.ndarray, ...]]:
        broker, handover, states = self.broker, self._handover, np.arange(self.states)
        rates = self._mean(strategies, self._awards).ravel()[handover.row] * handover.data
        rates, sources = rates / broker.mean_term, handover.row // len(self.holdings)
        opening = np.flatnonzero((sources == 0) & (rates > 0))
        restarts = np.broadcast_arrays(
            _RESTART * rates[opening], states[:, None], handover.col[opening]
        )
        return [
            (rates, sources, handover.col),
            tuple(each.ravel() for each in restarts),
            (np.full(self.states, 1 / broker.mean_season), states, self._next_season),
        ]

    def income(self, seat: int, strategies: Sequence[Strategy], sales: np.ndarray) -> np.ndarray:
        refunds = (self._mean(strategies, self._awards) * self._refunds[seat]).sum(axis=1)
        paid = self._mean(strategies, self._bills)[:, seat] + refunds
        return super().income(seat, strategies, sales) - paid / self.broker.mean_term

    def award_worth(self, seat: int, values: np.ndarray) -> np.ndarray:
        return (self._handover @ values).reshape(self.states, -1) - self._refunds[seat]

    def bid_tables(self, values: np.ndarray) -> np.ndarray:
        """To the first of two providers, as (states, its bid, the rival's)."""
        return np.tensordot(self.award_worth(0, values), self._awards, (1, 2)) - self._bills[..., 0]

    def worths(
        self,
        strategies: Sequence[Strategy],
        seat: int,
        offers: Sequence[np.ndarray],
        values: np.ndarray,
    ) -> tuple[np.ndarray, ...]:
        awards, bills = (self._by_bid(strategies, seat, at) for at in (self._awards, self._bills))
        bids = np.einsum("sbh,sh->sb", awards, self.award_worth(seat, values)) - bills[..., seat]
        return *super().worths(strategies, seat, offers, values), bids

    def figures(self, strategies: Sequence[Strategy]) -> dict[str, float]:
        """The simulator's metrics of the whole economy, exactly."""
        wins = [each.sum(axis=2) for each in self.sales(strategies)]
        shares = time_shares(*self.moves(strategies, wins))
        income = shares @ self._mean(strategies, self._bills).sum(axis=1) / self.broker.mean_term
        sold = shares @ self._mean(strategies, self._awards) @ self.holdings.sum(axis=1)
        return {
            "broker_income": float(income),
            "price_paid": float(income / sold) if sold else math.nan,
            "unsold": float(self.broker.supply - sold),
            "served": float((self.arrival_rate * np.sum(wins, axis=0)).sum(axis=0) @ shares),
        }


def _idle_odds(held: int, idle: int, won: int, broker: layout.Broker) -> list[float]:
    """The chance that 0, 1, … of the channels won are idle."""
    share, new, counts = broker.idle_share, won - held, range(won + 1)
    if idle > held:
        return [0.0] * len(counts)
    if new <= 0:
        ways = [math.comb(idle, kept) * math.comb(held - idle, won - kept) for kept in counts]
        return [each / math.comb(held, won) for each in ways]
    more = [math.comb(new, k) * share**k * (1 - share) ** (new - k) for k in range(new + 1)]
    return [0.0] * idle + more + [0.0] * (held - idle)
