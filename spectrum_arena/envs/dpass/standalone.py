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
    """An operator's offers, as `rates`, `prices` and `acceptances` by user.

    Its expected `income` is before the bandwidth charge.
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
    """The globally best offers for one round, in hertz and bit/s.

    A `min_acceptance` above A_max marks a user that a rival has locked. Keywords set the users'
    parameters as a scenario does, such as `price_sensitivity=3` or `max_acceptance=0.95`. The
    operator has `bandwidth`, and pays `fixed_cost` for each user served. `efficiencies` are the
    users', in bit/s/Hz, and `must_keep` marks those that it can't drop.
    """
    full_rates = amounts("efficiencies", efficiencies) * amount("bandwidth", bandwidth)
    size, cost = len(full_rates), amount("fixed_cost", fixed_cost)
    demand = demand_for(Users.parse({**users, "users": size}, "best_response"))
    floors = amounts("min_acceptance", min_acceptance, size)
    kept = (amounts("must_keep", must_keep, size) > 0) & (floors > 0)
    lost = np.flatnonzero(kept & ((floors > demand.max_acceptance) | (full_rates == 0)))
    if len(lost):
        raise InputError(f"user {lost[0]} must be kept, but is locked by a rival or out of reach")
    task, shares = Round(full_rates, floors, kept, cost), np.zeros(size)
    split_bandwidth(demand, task, new_workspace(demand), shares)
    offers = [quote(demand, task, user, share, 0.0) for user, share in enumerate(shares)]
    acceptances, prices = np.array(offers).T
    income = sum(acceptance * (price - cost) for acceptance, price in offers)
    if not np.isfinite(income):
        raise UnsolvedError(OVERFLOW)
    return Response(income, shares * full_rates, prices, acceptances)


@dataclass(frozen=True, eq=False)
class AuctionResult:
    """`incomes` and `profits` by operator; `holders` (−1 for none) and winning offers by user.

    An offer is in `acceptances`, `rates` and `prices`. `acceptance_history` and `holder_history`
    are (rounds, users). Past 64 `rounds`, their last row is the final round's.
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
    """The `scenario`'s operators bid myopically, with `bandwidths`, for users at `positions`.

    In a tie, the lower of their `ranks` wins.
    """
    operators, rules = len(scenario.operators), bidding.rules_for(scenario)
    auctions = bidding.new_auctions(1, operators, scenario.users)
    distance = bidding.distances(scenario, amounts("positions", positions, scenario.users))
    auctions.efficiency[0] = bidding.efficiencies(scenario, distance)
    auctions.bandwidth[0] = amounts("bandwidths", bandwidths, operators)
    auctions.rank[0] = 0 if ranks is None else counts("ranks", ranks, operators)
    bidding.open_auction(auctions, 0)
    bidding.run_to_end(rules, auctions, new_workspace(rules.demand), 0)
    return result_of(rules, auctions, 0)


def result_of(rules: bidding.Rules, auctions: bidding.Auctions, copy: int) -> AuctionResult:
    operators = np.arange(len(rules.fixed_cost))
    holders = auctions.holder[copy].copy()
    incomes = np.array(
        [bidding.income(rules, auctions, copy, operator) for operator in operators.tolist()]
    )
    won, bandwidth = holders == operators[:, None], auctions.bandwidth[copy]
    rates = auctions.share[copy] * auctions.efficiency[copy] * bandwidth[:, None]
    history = auctions.history[copy, : auctions.rounds[copy]]
    return AuctionResult(
        incomes,
        incomes - bandwidth * rules.bandwidth_price,
        holders,
        auctions.standing[copy].copy(),
        (rates * won).sum(axis=0),
        (auctions.price[copy] * won).sum(axis=0),
        int(auctions.rounds[copy]),
        history[:, 0].astype(float),
        history[:, 1].astype(int),
    )
