"""Chapter 2: routers bid for transmission opportunities, and all demand is carried or none.

A group is the senders of one maximal independent set, and bids the sum of their bids. Routers have
one radio in this chapter, so `Network.radios` is taken to be 1.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spectrum_arena._support.arrays import amounts
from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena.envs.mesh.network.flows import (
    NO_SCHEDULE,
    Schedule,
    Sessions,
    checked_sessions,
    schedule_of,
)
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.network.supply import certain_supply
from spectrum_arena.envs.mesh.scheduling.integer_programs import NO_DEADLINE, Deadline
from spectrum_arena.envs.mesh.scheduling.schedule_lp import Plan, ScheduleProgram, route
from spectrum_arena.envs.mesh.scheduling.sets import all_sets, rates_of
from spectrum_arena.envs.mesh.transmissions.stopping import StoppingRule

MAX_SETS = 100_000
_CHUNK_VALUES = 2_000_000


@dataclass(frozen=True)
class TransmissionResult:
    """This is the outcome of an auction among routers.

    Attributes:
        traded: Whether the demand can be carried. If not, nobody wins or pays.
        allocation: What each router wins: a number of rounds under TOST, and a share of the time
            under `airtime_vcg`.
        prices: What each router pays in all.
        rounds: The number of rounds that were held.
        schedule: A schedule that carries the demand.
    """

    traded: bool
    allocation: list[float]
    prices: list[float]
    rounds: int
    schedule: Schedule


def tost(
    network: Network,
    sessions: Iterable[Sequence[float]],
    bids: ArrayLike,
    *,
    time_limit: float | None = None,
) -> TransmissionResult:
    """Run TOST as published. **It is not truthful**, whatever Theorem 2.1 says.

    Groups win one a round, highest bid first, until their sets can carry the demand. For each round
    t that it wins, a router pays the t-th best group bid with its own bid at 0, less the bids of
    the rest of its group. Tied sets go in order of their links and bands.

    Args:
        network: The network whose routers bid.
        sessions: The demand, as (source, destination, rate).
        bids: Each router's bid for a round.
        time_limit: The seconds allowed, or None for no limit.

    Returns:
        Each router's rounds and payment, and a schedule.

    Raises:
        InputError: If a session or a bid is invalid.
        TooLargeError: If there are over 100,000 maximal independent sets, or time runs out.
    """
    deadline = Deadline(time_limit)
    market = market_for(network, checked_sessions(network, sessions))
    return market.tost_result(amounts("bids", bids, network.routers), deadline)


def airtime_vcg(
    network: Network,
    sessions: Iterable[Sequence[float]],
    bids: ArrayLike,
    *,
    time_limit: float | None = None,
) -> TransmissionResult:
    """Run a truthful repair of TOST: the most bid-weighted airtime that carries the demand.

    A router pays what the others lose against the outcome in which it bids 0. It still relays in
    that outcome, so one without which the demand can't be carried has a finite price too: the
    airtime that it would have had anyway is free.

    Args:
        network: The network whose routers bid.
        sessions: The demand, as (source, destination, rate).
        bids: Each router's bid for all of the time.
        time_limit: The seconds allowed, or None for no limit.

    Returns:
        Each router's airtime and payment, and a schedule.

    Raises:
        InputError: If a session or a bid is invalid.
        TooLargeError: If there are over 100,000 maximal independent sets, or time runs out.
    """
    deadline = Deadline(time_limit)
    market = market_for(network, checked_sessions(network, sessions))
    return market.airtime_result(amounts("bids", bids, network.routers), deadline)


@lru_cache(maxsize=8)
def market_for(network: Network, sessions: Sessions) -> "TransmissionMarket":
    return TransmissionMarket(network, sessions)


class TransmissionMarket:
    """Does the work that doesn't depend on bids, and runs both mechanisms on top of it."""

    def __init__(self, network: Network, sessions: Sessions) -> None:
        if not sessions:
            raise InputError("sessions: there must be at least one")
        self._network = network
        self._sessions = sessions
        sets = all_sets(network.with_radios(1), MAX_SETS)
        if sets is None:
            raise TooLargeError(
                f"the network has more than {MAX_SETS:,} maximal independent sets, past the limit; "
                "use fewer routers or bands"
            )
        self.sets = sets
        self._rates = rates_of(network, sets, certain_supply(network))
        sends = network.links.sender[:, None] == np.arange(network.routers)
        self._groups, self._group_of_set = np.unique(
            (sets > 0) @ sends, axis=0, return_inverse=True
        )
        self._senders = self._groups[self._group_of_set]
        self._stopping = StoppingRule(network, sessions, self._rates)
        self.feasible = self._stopping.feasible
        self._airtime_program: ScheduleProgram | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Rebuild when unpickled. A solver can't be pickled, and no result needs its state."""
        return market_for, (self._network, self._sessions)

    def tost(
        self, bids: np.ndarray, deadline: Deadline = NO_DEADLINE
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the rounds won and the payments, for (auctions, routers) bids."""
        won = np.zeros(bids.shape)
        paid = np.zeros(bids.shape)
        size = max(_CHUNK_VALUES // len(self._senders), 1)
        if not self.feasible:
            return won, paid
        for first in range(0, len(bids), size):
            rows = slice(first, first + size)
            totals, order, rounds = self._rank(bids[rows], deadline)
            order = order[:, : rounds.max()]
            winning = np.arange(rounds.max()) < rounds[:, None]
            for router, sends in enumerate(self._senders.T):
                without = totals - bids[rows, router, None] * sends
                displaced = -np.sort(-without, axis=1)[:, : order.shape[1]]
                wins = sends[order] & winning
                won[rows, router] = wins.sum(axis=1)
                prices = displaced - np.take_along_axis(without, order, 1)
                paid[rows, router] = (prices * wins).sum(axis=1)
        return won, paid

    def airtime_vcg(
        self, bids: np.ndarray, deadline: Deadline = NO_DEADLINE
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the airtime and the payments, for (auctions, routers) bids."""
        airtime = np.zeros(bids.shape)
        paid = np.zeros(bids.shape)
        if not self.feasible:
            return airtime, paid
        for row, offers in enumerate(bids):
            airtime[row] = self._most_airtime(offers, cold=True).shares @ self._senders
            for router in np.flatnonzero(airtime[row] * offers):
                deadline.check("airtime-vcg")
                others = np.where(np.arange(len(offers)) == router, 0, offers)
                paid[row, router] = self._most_airtime(others).value - others @ airtime[row]
        return airtime, paid.clip(0, airtime * bids)

    def tost_result(self, bids: np.ndarray, deadline: Deadline = NO_DEADLINE) -> TransmissionResult:
        if not self.feasible:
            return self._no_trade()
        _, order, (rounds,) = self._rank(bids[None], deadline)
        winning = order[0, :rounds]
        plan = route(self._network, self._sessions, self._rates[winning], 1.0)
        (won,), (paid,) = self.tost(bids[None], deadline)
        schedule = schedule_of(self._network, self.sets[winning], plan.shares, plan.flows)
        return TransmissionResult(True, won.tolist(), paid.tolist(), int(rounds), schedule)

    def airtime_result(
        self, bids: np.ndarray, deadline: Deadline = NO_DEADLINE
    ) -> TransmissionResult:
        if not self.feasible:
            return self._no_trade()
        (airtime,), (paid,) = self.airtime_vcg(bids[None], deadline)
        shares = self._most_airtime(bids, cold=True).shares
        mean_rates = sparse.csr_array((shares @ self._rates)[None])
        plan = route(self._network, self._sessions, mean_rates, 1.0)
        schedule = schedule_of(self._network, self.sets, shares, plan.flows)
        return TransmissionResult(True, airtime.tolist(), paid.tolist(), 1, schedule)

    def _no_trade(self) -> TransmissionResult:
        routers = self._network.routers
        return TransmissionResult(False, [0.0] * routers, [0.0] * routers, 0, NO_SCHEDULE)

    def _rank(
        self, bids: np.ndarray, deadline: Deadline
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each set's group bid, the sets from the highest, and how many of them win."""
        totals = (bids[:, None] * self._groups).sum(axis=2)[:, self._group_of_set]
        order = np.argsort(-totals, axis=1, kind="stable")
        return totals, order, self._stopping.rounds(order, deadline)

    def _most_airtime(self, bids: np.ndarray, cold: bool = False) -> Plan:
        if self._airtime_program is None:
            self._airtime_program = ScheduleProgram(self._network, self._sessions)
            self._airtime_program.add_sets(self._rates)
        scale = bids.max() or 1.0
        level = min(self._stopping.best_level, 1.0)
        plan = self._airtime_program.solve(0, level, level, self._senders @ bids / scale, cold=cold)
        assert plan is not None
        return plan._replace(value=plan.value * scale)
