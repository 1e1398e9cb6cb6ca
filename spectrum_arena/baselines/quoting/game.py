"""Rivals who quote, as one continuous-time stochastic game.

A joint state has one state of each provider's own chain, as the last digits of its key. Departures,
freed channels and evictions move one provider; an arrival moves the one that wins it.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.leasing_chain import Chain
from spectrum_arena.baselines.markov import time_shares, worth_of_states
from spectrum_arena.baselines.quoting import choice
from spectrum_arena.envs.quoting.rules import Terms

MAX_TABLE_VALUES = 100_000_000  # states × classes × seats × actions


class Strategy(NamedTuple):
    """The chance of each action. A vacation is listed under the state that it interrupts."""

    quotes: np.ndarray  # (classes, states, 1 + levels)
    evictions: np.ndarray  # (states, actions)
    bids: np.ndarray = np.ones((0, 1))  # (states, bids), in a game that has any


class Seat:
    """One provider's chain, spread over the joint states."""

    def __init__(self, chain: Chain, terms: Terms, keys: np.ndarray, stride: int) -> None:
        self.chain, size, classes = chain, len(chain.idle), len(terms.mean_bill)
        self.stride = stride
        self.local = local = keys // stride % size  # the provider's state in each joint one

        def moved(states: Any, targets: np.ndarray) -> np.ndarray:
            return np.searchsorted(keys[:-1], keys[states] + (targets - local[states]) * stride)

        def spread(matrix: sparse.csr_array) -> sparse.coo_array:
            moves = matrix[local].tocoo()
            places = (moves.row, moved(moves.row, moves.col))
            return sparse.coo_array((moves.data, places), (len(keys), len(keys)))

        first = np.flatnonzero(np.diff(chain.decision, prepend=-1))
        last = np.bincount(chain.decision) - 1
        vacations = len(first) - classes * size  # their decisions come before the arrivals'
        admission = (first + last)[vacations:]
        target = np.rint(chain.outcomes[admission] @ np.arange(size)).astype(np.int64)
        self.room = last[vacations:].reshape(classes, size)[:, local] > 0
        self.admitted = moved(slice(None), target.reshape(classes, size)[:, local])
        self.drift, self.income = spread(chain.drift), chain.income[local]

        triggers = chain.triggers[:, :vacations]
        decision, actions = triggers.argmax(axis=1), np.arange(terms.actions)
        options = first[decision, None] + np.minimum(actions, last[decision, None])
        self.vacation_rate = triggers.sum(axis=1)[local]
        self.refunds = chain.refunds[options][local]
        self.allowed = (chain.allowed[options] & (actions <= last[decision, None]))[local]
        self.last_eviction = last[decision][local]
        self.outcomes = [
            spread(chain.outcomes[options[:, action]]) for action in range(last[decision].max() + 1)
        ]

    def first_guess(self, levels: int) -> Strategy:
        """Any level alike, and the cheapest minimal eviction."""
        mixed = np.append(0, np.ones(levels) / levels)
        quotes = np.where(self.room[..., None], mixed, np.arange(1 + levels) == 0)
        return Strategy(quotes, np.eye(self.allowed.shape[1])[self.allowed.argmax(axis=1)])

    def eviction_worth(self, values: np.ndarray) -> np.ndarray:
        worth = np.where(self.allowed, -self.refunds, -np.inf)
        for action, outcomes in enumerate(self.outcomes):
            worth[:, action] += outcomes @ values
        return worth


class Game:
    """`offers` are, for each provider, its chance of a customer under each action of one seat."""

    def __init__(
        self, chains: Sequence[Chain], terms: Terms, keys: np.ndarray | None = None
    ) -> None:
        self.terms, self.shape = terms, tuple(len(chain.idle) for chain in chains)
        keys = np.arange(math.prod(self.shape)) if keys is None else keys
        self.states = len(keys)
        self.seats = [
            Seat(chain, terms, keys, math.prod(self.shape[seat + 1 :]))
            for seat, chain in enumerate(chains)
        ]
        self.arrival_rate = chains[0].rules.arrival_rate[:, None]  # by class, and state
        self.settlement = np.outer(terms.mean_bill, np.append(0, terms.levels - 1))[:, None]
        self._choice = choice.Choice(terms._replace(channels=terms.channels[: len(chains)]))

    def first_guess(self, seat: int) -> Strategy:
        return self.seats[seat].first_guess(len(self.terms.levels))

    def offers(self, strategies: Sequence[Strategy], seat: int) -> list[np.ndarray]:
        def quotes_but(*left_out: int) -> list[np.ndarray]:
            return [each.quotes for place, each in enumerate(strategies) if place not in left_out]

        return [
            self._choice.ours(quotes_but(seat), self.states)
            if other == seat
            else self._choice.rival(strategies[other].quotes, quotes_but(seat, other))
            for other in range(len(strategies))
        ]

    def sales(self, strategies: Sequence[Strategy]) -> list[np.ndarray]:
        """For each provider, its chance of quoting each level and winning with it."""
        quotes = [each.quotes for each in strategies]
        return [
            quoted * self._choice.ours([*quotes[:seat], *quotes[seat + 1 :]], self.states)
            for seat, quoted in enumerate(quotes)
        ]

    def income(self, seat: int, strategies: Sequence[Strategy], sales: np.ndarray) -> np.ndarray:
        provider, evictions = self.seats[seat], strategies[seat].evictions
        refunds = provider.vacation_rate * (evictions * provider.refunds).sum(axis=1)
        settled = self.arrival_rate * (sales * self.settlement).sum(axis=2)
        return provider.income - refunds + settled.sum(axis=0)

    def worths(
        self,
        strategies: Sequence[Strategy],
        seat: int,
        offers: Sequence[np.ndarray],
        values: np.ndarray,
    ) -> tuple[np.ndarray, ...]:
        """What each of the seat's actions is worth, shaped like its strategy."""
        worth = offers[seat] * self.settlement
        for winner, offer in zip(self.seats, offers, strict=True):
            worth += offer * (values[winner.admitted] - values)[..., None]
        worth[~self.seats[seat].room, 1:] = -np.inf
        return worth, self.seats[seat].eviction_worth(values)

    def other_moves(self, strategies: Sequence[Strategy]) -> list[tuple[np.ndarray, ...]]:
        """Rates, sources and targets of the moves that a model adds."""
        return []

    def moves(
        self, strategies: Sequence[Strategy], wins: Sequence[np.ndarray]
    ) -> tuple[sparse.csr_array, np.ndarray]:
        """The rates from state to state, and their sums. `wins` is (classes, states) by seat."""
        parts = self.other_moves(strategies)
        sources = np.tile(np.arange(self.states), len(self.arrival_rate))
        for provider, strategy, won in zip(self.seats, strategies, wins, strict=True):
            parts.append((provider.drift.data, provider.drift.row, provider.drift.col))
            admissions = self.arrival_rate * won
            parts.append((admissions.ravel(), sources, provider.admitted.ravel()))
            for action, outcomes in enumerate(provider.outcomes):
                rate = provider.vacation_rate * strategy.evictions[:, action]
                parts.append((rate[outcomes.row] * outcomes.data, outcomes.row, outcomes.col))
        rates, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        used = rates > 0
        moves = sparse.csr_array((rates[used], (rows[used], columns[used])), (self.states,) * 2)
        return moves, moves.sum(axis=1)

    def profits(self, strategies: Sequence[Strategy]) -> np.ndarray:
        sales = self.sales(strategies)
        shares = time_shares(*self.moves(strategies, [each.sum(axis=2) for each in sales]))
        incomes = [self.income(seat, strategies, sold) for seat, sold in enumerate(sales)]
        return incomes @ shares

    def values(
        self, strategies: Sequence[Strategy], wins: Sequence[np.ndarray], income: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The profit rate, and each state's worth relative to the first."""
        moves, rates = self.moves(strategies, wins)
        solved = worth_of_states(moves, rates, income)
        return float(solved[0] * rates.min()), np.append(0, solved[1:])


def check_size(name: str, states: float, terms: Terms, most: int, what: str) -> None:
    if states > most:
        raise TooLargeError(
            f"{name}: {states:,.0f} joint states is past the {what}'s limit of {most:,}; "
            "use fewer channels, classes or seats"
        )
    if states * terms.most_customers.size * terms.actions > MAX_TABLE_VALUES:
        raise TooLargeError(
            f"{name}: {states:,.0f} joint states with {terms.actions} actions is too "
            "large a table for the exact solver; use fewer price_levels or channels"
        )
    choice.check_size(terms)
