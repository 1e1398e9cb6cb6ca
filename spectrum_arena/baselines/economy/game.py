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
from spectrum_arena.baselines.leasing_chain import Chain, build_chain, count_mixes, pick_evictions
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
    """Raise `TooLargeError` if the game is too large for the solver that `what` names."""
    _, terms, broker = layout.rules_for(scenario)
    count = scenario.providers
    if broker.bids**count * math.factorial(count) > MAX_AUCTIONS:
        raise TooLargeError(
            f"{scenario.name}: {count} providers with {broker.bids} bids each is past the {what}'s "
            f"limit of {MAX_AUCTIONS:,} auctions; use fewer providers or bid_prices, or a lower cap"
        )
    states_by_holding = count_mixes(layout.rules_at_the_cap(scenario)).cumsum()
    holdings = _holdings(scenario)
    states = len(broker.seasons) * states_by_holding[holdings].prod(axis=1).sum()
    shared.check_size(scenario.name, states, terms, most, what)
    values_per_state = max(broker.bids ** (count - 1), broker.bids * len(holdings))
    if states * values_per_state > MAX_TABLE_VALUES:
        raise TooLargeError(
            f"{scenario.name}: {states:,.0f} joint states with {broker.bids} bids is too large a "
            f"table for the {what}; use fewer bid_prices"
        )


def _holdings(scenario: EconomyScenario) -> np.ndarray:
    """Return every way to share out the channels, as (holdings, seats)."""
    everything = np.indices((scenario.cap + 1,) * scenario.providers)
    rows = everything.reshape(scenario.providers, -1).T
    return rows[rows.sum(axis=1) <= scenario.supply]


class Economy(Game):
    """The economy adds seasons, holdings and auctions to the game of rivals who quote.

    Attributes:
        holdings: Every way to share out the channels, as (holdings, seats).
        season: The season in each state.
        held: Each seat's channels in each state, as (states, seats).
    """

    def __init__(self, scenario: EconomyScenario) -> None:
        check_size(scenario)
        _, terms, self.broker = layout.rules_for(scenario)
        seasons = len(self.broker.seasons)
        chain = build_chain(layout.rules_at_the_cap(scenario))
        self.holdings = _holdings(scenario)

        own_sizes = [len(chain.idle)] * scenario.providers
        self._key_shape = (seasons, len(self.holdings), *own_sizes)
        self.season, holding, *self._own_states = self._list_states(chain)
        self._keys = np.ravel_multi_index(
            (self.season, holding, *self._own_states), self._key_shape
        )
        super().__init__([chain] * scenario.providers, terms, self._keys)

        self.held = self.holdings[holding]
        self.arrival_rate = self.arrival_rate * self.broker.seasons[self.season]
        self._next_season = self._find((self.season + 1) % seasons, holding, self._own_states)
        self._scale_freeing_rates()
        self._awards, self._bills = self._clear_auctions()
        self._handover, self._refunds = self._list_handovers(scenario)

    def _list_states(self, chain: Chain) -> np.ndarray:
        """Return each state's season, row of `holdings` and own states, as (2 + seats, states)."""
        possible = [np.flatnonzero(chain.idle <= held) for held in range(self.broker.cap + 1)]
        states = []
        for season in range(len(self.broker.seasons)):
            for holding, held_by_seat in enumerate(self.holdings):
                by_seat = [possible[held] for held in held_by_seat]
                for own_states in itertools.product(*by_seat):
                    states.append((season, holding, *own_states))
        return np.array(states).T.copy()

    def _scale_freeing_rates(self) -> None:
        """Let only the channels that a provider holds become idle. Its chain has `cap` of them."""
        for provider, held in zip(self.seats, self.held.T, strict=True):
            chain = provider.chain
            idle = chain.idle[provider.local, 0]
            share_held = (held - idle) / np.maximum(self.broker.cap - idle, 1)  # of busy channels
            moves = chain.drift[provider.local].tocoo()
            frees_a_channel = chain.idle[moves.col, 0] > idle[moves.row]
            provider.drift.data[:] *= np.where(frees_a_channel, share_held[moves.row], 1)

    def _find(
        self, season: np.ndarray, holding: np.ndarray | int, own_states: Sequence
    ) -> np.ndarray:
        """Return the numbers of the joint states that have these parts."""
        keys = np.ravel_multi_index((season, holding, *own_states), self._key_shape)
        return np.searchsorted(self._keys, keys)

    def mirror(self) -> np.ndarray:
        """Return the state that each state becomes if the two providers change places."""
        matches = (self.held[:, None, ::-1] == self.holdings).all(axis=2)
        return self._find(self.season, matches.argmax(axis=1), self._own_states[::-1])

    def _clear_auctions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, for all joint bids, the chance of each of `holdings` and each seat's mean bill.

        Both arrays have an axis for each seat's bid, and then one for the holdings or the seats.
        """
        broker = self.broker
        count = len(self.seats)
        row_of = {tuple(held): row for row, held in enumerate(self.holdings.tolist())}
        joint_shape = (broker.bids,) * count
        tie_orders = np.array(list(itertools.permutations(range(count))))
        awards = np.zeros((*joint_shape, len(self.holdings)))
        bills = np.zeros((*joint_shape, count))
        won = np.zeros(count, np.int64)
        prices = np.zeros(count)
        for bids, order in itertools.product(np.ndindex(joint_shape), tie_orders):
            layout.clear(broker, np.array(bids), order, won, prices)
            awards[bids][row_of[tuple(won.tolist())]] += 1 / len(tie_orders)
            bills[bids] += won * prices * broker.mean_term / len(tie_orders)
        return awards, bills

    def _list_handovers(self, scenario: EconomyScenario) -> tuple[sparse.coo_array, np.ndarray]:
        """Return where each state goes under each award, and the refunds that are then paid.

        The chances are (states × holdings, states), and the refunds (seats, states, holdings).
        """
        holdings = len(self.holdings)
        refunds = np.zeros((len(self.seats), self.states, holdings))
        by_winnings = [self._own_handover(scenario, won) for won in range(scenario.cap + 1)]
        moves = []
        for holding, award in enumerate(self.holdings):
            sources = np.arange(self.states)
            chances = np.ones(self.states)
            own_targets: list[np.ndarray] = []
            for seat, won in enumerate(award):
                own_moves, own_refunds = by_winnings[won]
                own_rows = self.held[:, seat] * self.shape[0] + self._own_states[seat]
                refunds[seat, :, holding] = own_refunds[own_rows]
                # Each outcome so far branches into the outcomes for this seat.
                branches = own_moves[own_rows[sources]].tocoo()
                sources = sources[branches.row]
                chances = chances[branches.row] * branches.data
                own_targets = [earlier[branches.row] for earlier in own_targets]
                own_targets.append(branches.col)
            targets = self._find(self.season[sources], holding, own_targets)
            moves.append((chances, sources * holdings + holding, targets))
        chances, rows, targets = map(np.concatenate, zip(*moves, strict=True))
        shape = (self.states * holdings, self.states)
        return sparse.coo_array((chances, (rows, targets)), shape), refunds

    def _own_handover(
        self, scenario: EconomyScenario, won: int
    ) -> tuple[sparse.csr_array, np.ndarray]:
        """Return the next own state's chances and the mean refund, after winning `won` channels.

        Both have a row for each pair of a number of channels held before and an own state.
        """
        chain = self.seats[0].chain
        rules = layout.rules_of_handover(scenario)
        own_states = len(chain.idle)
        counts = scenario.cap + 1
        odds: np.ndarray = np.empty((counts, counts, won + 1))
        for held, idle_before in np.ndindex(counts, counts):
            odds[held, idle_before] = _idle_odds(held, idle_before, won, self.broker)
        odds = odds[:, chain.idle[:, 0]].reshape(-1, won + 1)
        rows, idle = np.nonzero(odds)
        chances = odds[rows, idle]

        customers = chain.customers[rows % own_states]
        shortfall = (customers @ rules.bandwidth - idle * scenario.channel_capacity).clip(min=0)
        evicted = pick_evictions(rules, customers, shortfall, np.full(len(rows), CHEAPEST))
        keys = chain.numbering.keys(customers - evicted, idle[:, None])
        targets = np.searchsorted(chain.numbering.keys(chain.customers, chain.idle), keys)
        moves = sparse.csr_array((chances, (rows, targets)), (len(odds), own_states))
        refunds = np.bincount(rows, chances * (evicted @ rules.refund), len(odds))
        return moves, refunds

    def first_guess(self, seat: int) -> Strategy:
        bids = np.full((self.states, self.broker.bids), 1 / self.broker.bids)
        return super().first_guess(seat)._replace(bids=bids)

    def _by_bid(self, strategies: Sequence[Strategy], seat: int, table: np.ndarray) -> np.ndarray:
        """Average a table over the rivals' bids, giving (states, the seat's bids, values)."""
        rivals = np.ones((self.states, 1))
        for each in (*strategies[:seat], *strategies[seat + 1 :]):
            rivals = (rivals[:, :, None] * each.bids[:, None]).reshape(self.states, -1)
        by_rivals = np.moveaxis(table, seat, -2).reshape(rivals.shape[1], -1)
        return (rivals @ by_rivals).reshape(self.states, self.broker.bids, -1)

    def _mean(self, strategies: Sequence[Strategy], table: np.ndarray) -> np.ndarray:
        """Average a table over all seats' bids, giving (states, values)."""
        return np.einsum("sb,sbv->sv", strategies[0].bids, self._by_bid(strategies, 0, table))

    def other_moves(self, strategies: Sequence[Strategy]) -> list[tuple[np.ndarray, ...]]:
        handover = self._handover
        states = np.arange(self.states)
        award_chances = self._mean(strategies, self._awards).ravel()
        rates = award_chances[handover.row] * handover.data / self.broker.mean_term
        sources = handover.row // len(self.holdings)
        auctions = (rates, sources, handover.col)

        # A restart leads from any state to an outcome of the episode's opening auction.
        opening = np.flatnonzero((sources == 0) & (rates > 0))
        grid = np.broadcast_arrays(
            _RESTART * rates[opening], states[:, None], handover.col[opening]
        )
        restarts = tuple(array.ravel() for array in grid)

        season_rates = np.full(self.states, 1 / self.broker.mean_season)
        return [auctions, restarts, (season_rates, states, self._next_season)]

    def income(self, seat: int, strategies: Sequence[Strategy], sales: np.ndarray) -> np.ndarray:
        refunds = (self._mean(strategies, self._awards) * self._refunds[seat]).sum(axis=1)
        paid = self._mean(strategies, self._bills)[:, seat] + refunds
        return super().income(seat, strategies, sales) - paid / self.broker.mean_term

    def award_worth(self, seat: int, values: np.ndarray) -> np.ndarray:
        """Return what each outcome of an auction is worth to the seat, as (states, holdings)."""
        return (self._handover @ values).reshape(self.states, -1) - self._refunds[seat]

    def bid_tables(self, values: np.ndarray) -> np.ndarray:
        """Return the first of two providers' payoffs, as (states, its bid, the rival's bid)."""
        return np.tensordot(self.award_worth(0, values), self._awards, (1, 2)) - self._bills[..., 0]

    def worths(
        self,
        strategies: Sequence[Strategy],
        seat: int,
        offers: Sequence[np.ndarray],
        values: np.ndarray,
    ) -> tuple[np.ndarray, ...]:
        awards = self._by_bid(strategies, seat, self._awards)
        bills = self._by_bid(strategies, seat, self._bills)
        bids = np.einsum("sbh,sh->sb", awards, self.award_worth(seat, values)) - bills[..., seat]
        return *super().worths(strategies, seat, offers, values), bids

    def leased_channels(self, shares: np.ndarray) -> np.ndarray:
        return shares @ self.held

    def figures(self, strategies: Sequence[Strategy]) -> dict[str, float]:
        """Return the exact values of the simulator's metrics of the whole economy."""
        wins = [each.sum(axis=2) for each in self.sales(strategies)]
        shares = time_shares(*self.moves(strategies, wins))
        income = shares @ self._mean(strategies, self._bills).sum(axis=1) / self.broker.mean_term
        sold = shares @ self._mean(strategies, self._awards) @ self.holdings.sum(axis=1)
        served = (self.arrival_rate * np.sum(wins, axis=0)).sum(axis=0) @ shares
        return {
            "broker_income": float(income),
            "price_paid": float(income / sold) if sold else math.nan,
            "unsold": float(self.broker.supply - sold),
            "served": float(served),
        }


def _idle_odds(held: int, idle: int, won: int, broker: layout.Broker) -> list[float]:
    """Return the chances that 0, 1, … of the channels won are idle."""
    counts = range(won + 1)
    if idle > held:
        return [0.0] * len(counts)
    if won <= held:  # it keeps a random choice of its channels
        ways = [math.comb(idle, kept) * math.comb(held - idle, won - kept) for kept in counts]
        return [each / math.comb(held, won) for each in ways]
    new = won - held
    share = broker.idle_share
    more = [math.comb(new, k) * share**k * (1 - share) ** (new - k) for k in range(new + 1)]
    return [0.0] * idle + more + [0.0] * (held - idle)
