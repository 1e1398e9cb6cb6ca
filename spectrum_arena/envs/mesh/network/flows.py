"""Sessions, the flows that carry them, and the schedules that all three mechanisms return."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spectrum_arena._support.arrays import amount
from spectrum_arena._support.errors import InputError, TooLargeError, whole_number
from spectrum_arena.envs.mesh.network.graph import MAX_BANDS, Network

MAX_SESSIONS = 64
_TRICKLE = 1e-9  # a solver's rounding, not a flow


class Session(NamedTuple):
    """A session is traffic from one router to another.

    Attributes:
        source: The number of the router that sends.
        destination: The number of the router that receives.
        rate: The traffic, in Mbit/s.
    """

    source: int
    destination: int
    rate: float


Sessions = tuple[Session, ...]


class Slot(NamedTuple):
    """A slot is a part of the time in which the same transmissions are on the air.

    Attributes:
        share: The slot's share of the time.
        transmissions: Each transmission, as (sender, receiver, band).
    """

    share: float
    transmissions: tuple[tuple[int, int, int], ...]


@dataclass(frozen=True)
class Schedule:
    """A schedule says who sends when, and which way each session's traffic goes.

    Attributes:
        slots: The slots that share out the time.
        routes: For each carried session, its rate on each (sender, receiver).
    """

    slots: tuple[Slot, ...]
    routes: dict[int, dict[tuple[int, int], float]]


NO_SCHEDULE = Schedule((), {})


def checked_sessions(network: Network, sessions: Iterable[Sequence[float]]) -> Sessions:
    """Return (source, destination, rate) triples as sessions, and refuse any that is invalid."""
    checked = []
    for index, session in enumerate(sessions):
        name = f"sessions.{index}"
        if np.shape(session) != (3,):
            raise InputError(f"{name} must be (source, destination, rate), not {session!r}")
        source = _checked_router(network, f"{name}.source", session[0])
        destination = _checked_router(network, f"{name}.destination", session[1])
        if source == destination or amount(f"{name}.rate", session[2]) == 0:
            raise InputError(f"{name} needs two different routers and a rate above 0")
        checked.append(Session(source, destination, float(session[2])))
        if len(checked) > MAX_SESSIONS:
            raise TooLargeError(f"there may be at most {MAX_SESSIONS} sessions")
    return tuple(checked)


def _checked_router(network: Network, name: str, router: float) -> int:
    # In an array of sessions, the routers' numbers are floats like the rates.
    if router % 1 == 0:
        router = int(router)
    return whole_number(name, router, 0, network.routers - 1)


def flow_rows(network: Network, sessions: Sessions) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return two sets of linear forms over each session's flow on each link, then its level δ.

    The first are 0 where a share δ of each session's rate goes from its source to its destination.
    The second give each link's load. One variable for flow times δ keeps the book's model linear.
    """
    count = len(sessions)
    links = network.links
    link_count = len(links.sender)
    routers = np.arange(network.routers)[:, None]
    outflow = sparse.csr_array((routers == links.sender) * 1.0 - (routers == links.receiver))

    demand = np.zeros((count, network.routers, count))  # (session, router, level)
    for index, (source, destination, rate) in enumerate(sessions):
        demand[index, source, index] = -rate
        demand[index, destination, index] = rate
    balance_of_flows = sparse.block_diag([outflow] * count)
    balance_of_levels = sparse.csr_array(demand.reshape(-1, count))
    balance = sparse.hstack([balance_of_flows, balance_of_levels], format="csr")

    load_of_flows = [sparse.eye_array(link_count)] * count
    load_of_levels = sparse.csr_array((link_count, count))
    load = sparse.hstack([*load_of_flows, load_of_levels], format="csr")
    return balance, load


def schedule_of(
    network: Network, sets: sparse.csr_array, shares: np.ndarray, flows: np.ndarray
) -> Schedule:
    """Return the schedule of (sets, links) band masks, their shares and (sessions, links) flows."""
    ends = network.links.pairs()
    slots = []
    for row in np.flatnonzero(shares > _TRICKLE):
        masks = sets[[row]].toarray()[0]
        pairs = np.argwhere(masks[:, None] >> np.arange(MAX_BANDS) & 1).tolist()
        transmissions = tuple((*ends[link], band) for link, band in pairs)
        slots.append(Slot(float(shares[row]), transmissions))
    routes = {}
    for session, rates in enumerate(flows):
        used = np.flatnonzero(rates > _TRICKLE)
        if len(used):
            routes[session] = {ends[link]: float(rates[link]) for link in used}
    return Schedule(tuple(slots), routes)
