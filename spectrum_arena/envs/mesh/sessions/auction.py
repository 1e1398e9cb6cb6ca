"""Chapter 4: sessions bid for end-to-end rates, and winners pay VCG prices.

Winners, routes and bands come from one integer program. Bands are assigned for good: this chapter
shares no time.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spectrum_arena._support.arrays import amounts
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.envs.mesh.network.flows import (
    NO_SCHEDULE,
    Schedule,
    Sessions,
    checked_sessions,
    flow_rows,
    schedule_of,
)
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.network.supply import certain_supply
from spectrum_arena.envs.mesh.scheduling.integer_programs import (
    Deadline,
    IntegerProgram,
    forms,
    weighted_sum,
)
from spectrum_arena.envs.mesh.scheduling.schedule_lp import route
from spectrum_arena.envs.mesh.scheduling.sets import link_cliques, rates_of


@dataclass(frozen=True)
class SessionResult:
    """This is the outcome of a session auction.

    Attributes:
        total: The sum of the winning bids, which the book calls revenue.
        winners: The winning sessions. After a time-out they are the best found.
        prices: Each session's price, or None after a time-out.
        payments: What is paid in all, or None after a time-out.
        schedule: A schedule that carries the winners.
        optimal: Whether the winners were proven best.
    """

    total: float
    winners: list[int]
    prices: list[float] | None
    payments: float | None
    schedule: Schedule
    optimal: bool


def session_auction(
    network: Network,
    sessions: Iterable[Sequence[float]],
    bids: ArrayLike,
    per_rate: bool = False,
    *,
    time_limit: float | None = None,
    progress: bool = False,
) -> SessionResult:
    """Auction a network's capacity among sessions, at VCG prices.

    A session that bids 0, or that can't be carried, loses and pays 0.

    Args:
        network: The network that carries the winners.
        sessions: Each session's (source, destination, rate).
        bids: Each session's bid.
        per_rate: Whether bids and prices are per Mbit/s.
        time_limit: The seconds allowed, or None for no limit.
        progress: Whether to show a progress bar.

    Returns:
        The winners, their prices and a schedule.

    Raises:
        InputError: If a session or a bid is invalid.
        UnsolvedError: If the solver fails on numbers of very different sizes.
    """
    wanted = checked_sessions(network, sessions)
    deadline = Deadline(time_limit)
    units = np.array([session.rate if per_rate else 1.0 for session in wanted])
    offers = amounts("bids", bids, len(wanted)) * units
    if not offers.any():
        return SessionResult(0.0, [], [0.0] * len(wanted), 0.0, NO_SCHEDULE, True)
    program = WinnerProgram(network, wanted)
    with progress_bar("winners and prices", len(wanted) + 1, progress) as show:
        won, bands, optimal = program.best(offers, deadline)
        total = float(offers @ won)
        payments = np.zeros(len(wanted))
        priced = optimal
        for winner in np.flatnonzero(won).tolist():
            show(winner + 1)
            if priced:
                others = np.where(np.arange(len(wanted)) == winner, 0, offers)
                instead, _, priced = program.best(others, deadline)
                payments[winner] = np.clip(others @ instead - others @ won, 0, offers[winner])
        show(len(wanted) + 1)
    return SessionResult(
        total,
        np.flatnonzero(won).tolist(),
        (payments / units).tolist() if priced else None,
        float(payments.sum()) if priced else None,
        static_schedule(network, wanted, bands, won),
        optimal,
    )


class WinnerProgram:
    """This is problem P1. Equation (4.7) should sum over the receiver's neighbours, as here.

    One made `for_proofs` is quicker where the best is known, or nearly, and is only to be proved.
    """

    def __init__(self, network: Network, sessions: Sessions, for_proofs: bool = False) -> None:
        self._network = network
        self._program = IntegerProgram(for_proofs)
        program = self._program
        link, _ = network.transmissions
        balance, load = flow_rows(network, sessions)
        flows = program.variables(balance.shape[1] - len(sessions))
        self.wins = program.variables(len(sessions), 1, whole=True)
        self._active = program.variables(len(link), 1, whole=True)
        unknowns = [*flows, *self.wins, *self._active]

        # Each winner's rate reaches its destination, and no link carries more than its bands allow.
        supply = _capacities(network, sessions)
        overload = sparse.hstack([load, -supply])
        program.require(row == 0 for row in forms(balance, unknowns))
        program.require(row <= 0 for row in forms(overload, unknowns))
        if for_proofs:  # a link that carries a part of a session needs that part of a band
            usable = sparse.vstack([supply.minimum(session.rate) for session in sessions])
            parts = sparse.hstack([sparse.eye_array(len(flows)), -usable])
            program.require(row <= 0 for row in forms(parts, [*flows, *self._active]))

        # Links in conflict share no band, and a router needs a radio for each band in use.
        program.require(row <= 1 for row in forms(_cliques(network), self._active))
        for radios, touching in zip(network.radios.tolist(), network.touching, strict=True):
            if radios < len(network.widths):
                in_use = forms(touching[None, link] * 1.0, self._active)
                program.require(row <= radios for row in in_use)

    def best(self, offers: np.ndarray, deadline: Deadline) -> tuple[np.ndarray, np.ndarray, bool]:
        """Return who wins, the mask of bands on each link, and whether that is proven best."""
        read = [*self.wins, *self._active]
        link, band = self._network.transmissions
        weights = offers / (offers.max() or 1)
        values, proven = self._program.maximise(weights, self.wins, read, deadline)
        chosen = np.zeros(len(read), bool) if values is None else values > 0.5
        bands = np.zeros(len(self._network.links.sender), np.int64)
        np.add.at(bands, link, chosen[len(offers) :] << band)
        return chosen[: len(offers)] & (offers > 0), bands, proven

    def rule_out(self, largest: np.ndarray) -> None:
        """Exclude a largest set of winners and its subsets. Its size speeds later proofs."""
        everyone = np.ones(len(largest))
        self._program.require([weighted_sum(everyone - largest, self.wins) >= 1])
        self.limit(everyone, int(largest.sum()))

    def limit(self, weights: np.ndarray, most: float) -> None:
        """Require that the winners' weights add up to no more than `most`."""
        self._program.require([weighted_sum(weights, self.wins) <= float(most)])


def _capacities(network: Network, sessions: Sessions) -> sparse.csr_array:
    """Return what each link-band pair adds to its link, up to all demand, as (links, pairs)."""
    link, band = network.transmissions
    capacity = network.links.efficiency[link] * network.widths[band]
    capacity = np.minimum(capacity, sum(session.rate for session in sessions))
    shape = (len(network.links.sender), len(link))
    return sparse.csr_array((capacity, (link, np.arange(len(link)))), shape)


def _cliques(network: Network) -> sparse.csr_array:
    """Return groups of link-band pairs of which one at most may be on."""
    link, band = network.transmissions
    rows = []
    for members in link_cliques(network):
        for shared_band in range(len(network.widths)):
            rows.append(members[link] & (band == shared_band))
    return sparse.csr_array(np.unique(rows, axis=0) * 1.0)


def static_schedule(
    network: Network, sessions: Sessions, bands: np.ndarray, won: np.ndarray
) -> Schedule:
    """Return the winners' shortest routes over an assignment of bands, without idle links."""
    if not won.any():
        return NO_SCHEDULE
    rates = rates_of(network, sparse.csr_array(bands[None]), certain_supply(network))
    plan = route(network, sessions, rates, won)
    used = bands * (plan.flows.sum(axis=0) > 1e-9)
    return schedule_of(network, sparse.csr_array(used[None]), np.ones(1), plan.flows)


@lru_cache(maxsize=16)
def maximal_sets(
    network: Network, sessions: Sessions, time_limit: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest sets of sessions that fit together, and each one's bands on each link.

    They don't depend on bids, so an environment finds them once and then clears by look-up.
    """
    program = WinnerProgram(network, sessions)
    deadline = Deadline(time_limit)
    found: dict[tuple[bool, ...], np.ndarray] = {}
    with progress_bar("finding the sessions that fit together", None, True, delay=5) as show:
        while True:
            won, bands, proven = program.best(np.ones(len(sessions)), deadline)
            if not proven:
                raise deadline.overrun("finding the sessions that fit together")
            if won.any() or not found:
                found[tuple(won)] = bands
            if won.all() or not won.any():
                break
            program.rule_out(won)
            show(len(found))
    # Sorted, so that ties between bids don't depend on the order in which a solver found the sets.
    sets = sorted(found)
    return np.array(sets), np.array([found[members] for members in sets])
