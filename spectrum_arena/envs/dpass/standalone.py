"""One operator's round and one whole auction, outside any environment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.arrays import amount, amounts, counts
from spectrum_arena._support.errors import InputError, UnsolvedError
from spectrum_arena.envs.dpass import bidding
from spectrum_arena.envs.dpass.cells import OVERFLOW, Round, new_workspace
from spectrum_arena.envs.dpass.demand import demand_for
from spectrum_arena.envs.dpass.response import quote, split_bandwidth
from spectrum_arena.envs.dpass.scenario import Region, Users


@dataclass(frozen=True, eq=False)
class Response:
    """A response holds an operator's offers in one round.

    Attributes:
        income: The expected income, before the charge for bandwidth.
        rates: The rate offered to each user, in bit/s.
        prices: The price asked of each user.
        acceptances: The chance that each user accepts.
    """

    income: float
    rates: np.ndarray
    prices: np.ndarray
    acceptances: np.ndarray


def best_response(
    efficiencies: ArrayLike,
    bandwidth: float,
    fixed_cost: float,
    min_acceptance: ArrayLike = 0,
    must_keep: ArrayLike = False,
    **users: Any,
) -> Response:
    """Return an operator's globally best offers for one round.

    Args:
        efficiencies: Each user's spectral efficiency, in bit/s/Hz.
        bandwidth: The operator's bandwidth, in hertz.
        fixed_cost: What the operator pays for each user served.
        min_acceptance: The least acceptance that it may offer, for all users or for each. A
            value above A_max means that a rival has locked the user.
        must_keep: Whether it can't drop a user, for all users or for each.
        **users: The users' parameters, as in a scenario, such as `price_sensitivity=3` or
            `max_acceptance=0.95`.

    Returns:
        The offers and their expected income.

    Raises:
        InputError: An argument is invalid, or a user who must be kept can't be served.
        UnsolvedError: The offers overflow, or the split of the bandwidth doesn't settle.

    Example:
        >>> offers = best_response([4.0, 2.5], bandwidth=3e6, fixed_cost=0.1)
    """
    full_rates = amounts("efficiencies", efficiencies) * amount("bandwidth", bandwidth)
    size = len(full_rates)
    cost = amount("fixed_cost", fixed_cost)
    demand = demand_for(Users.parse({**users, "users": size}, "best_response"))
    floors = amounts("min_acceptance", min_acceptance, size)
    kept = (amounts("must_keep", must_keep, size) > 0) & (floors > 0)
    lost = np.flatnonzero(kept & ((floors > demand.max_acceptance) | (full_rates == 0)))
    if len(lost):
        raise InputError(f"user {lost[0]} must be kept, but is locked by a rival or out of reach")
    task = Round(full_rates, floors, kept, cost)
    shares = np.zeros(size)
    split_bandwidth(demand, task, new_workspace(demand), shares)
    offers = [quote(demand, task, user, share, 0.0) for user, share in enumerate(shares)]
    acceptances, prices = np.array(offers).T
    income = sum(acceptance * (price - cost) for acceptance, price in offers)
    if not np.isfinite(income):
        raise UnsolvedError(OVERFLOW)
    return Response(income, shares * full_rates, prices, acceptances)


@dataclass(frozen=True, eq=False)
class AuctionResult:
    """A result says who serves each user, on what terms, and how the bidding went.

    Attributes:
        incomes: Each operator's expected income.
        profits: Each operator's income less the price of its bandwidth.
        holders: The operator that holds each user, or −1 for none.
        acceptances: The chance that each user accepts its winning offer.
        rates: The rate of each user's winning offer, in bit/s.
        prices: The price of each user's winning offer.
        rounds: The number of rounds of bidding.
        acceptance_history: The standing acceptances, as (rounds, users). Past 64 rounds, the
            last row is the final round's.
        holder_history: The holders, laid out in the same way.
    """

    incomes: np.ndarray
    profits: np.ndarray
    holders: np.ndarray
    acceptances: np.ndarray
    rates: np.ndarray
    prices: np.ndarray
    rounds: int
    acceptance_history: np.ndarray
    holder_history: np.ndarray


def run_auction(
    scenario: Region, positions: ArrayLike, bandwidths: ArrayLike, ranks: ArrayLike | None = None
) -> AuctionResult:
    """Run one auction in which every operator bids myopically.

    Args:
        scenario: The operators, the users' parameters and the rules of bidding.
        positions: Each user's position, in metres.
        bandwidths: Each operator's bandwidth, in hertz.
        ranks: Each operator's rank. The lower wins a tie; by default, the first operator does.

    Returns:
        The winning offers, the incomes, and the history of the bidding.

    Raises:
        InputError: An array has the wrong length, or a negative or non-finite number.
        UnsolvedError: An offer can't be computed, or the bidding doesn't end.
    """
    operators = len(scenario.operators)
    rules = bidding.rules_for(scenario)
    auctions = bidding.new_auctions(1, operators, scenario.users)
    distance = bidding.distances(scenario, amounts("positions", positions, scenario.users))
    auctions.efficiency[0] = bidding.efficiencies(scenario, distance)
    auctions.bandwidth[0] = amounts("bandwidths", bandwidths, operators)
    if ranks is not None:
        auctions.rank[0] = counts("ranks", ranks, operators)
    bidding.open_auction(auctions, 0)
    bidding.run_to_end(rules, auctions, new_workspace(rules.demand), 0)
    return result_of(rules, auctions, 0)


def result_of(rules: bidding.Rules, auctions: bidding.Auctions, copy: int) -> AuctionResult:
    """Return how one copy's auction stands, in arrays that later rounds don't change."""
    operators = np.arange(len(rules.fixed_cost))
    holders = auctions.holder[copy].copy()
    incomes = np.array(
        [bidding.income(rules, auctions, copy, operator) for operator in operators.tolist()]
    )
    won = holders == operators[:, None]
    bandwidth = auctions.bandwidth[copy]
    rates = auctions.share[copy] * auctions.efficiency[copy] * bandwidth[:, None]
    history = auctions.history[copy, : auctions.rounds[copy]]
    return AuctionResult(
        incomes=incomes,
        profits=incomes - bandwidth * rules.bandwidth_price,
        holders=holders,
        acceptances=auctions.standing[copy].copy(),
        rates=(rates * won).sum(axis=0),
        prices=(auctions.price[copy] * won).sum(axis=0),
        rounds=int(auctions.rounds[copy]),
        acceptance_history=history[:, 0].astype(float),
        holder_history=history[:, 1].astype(int),
    )
