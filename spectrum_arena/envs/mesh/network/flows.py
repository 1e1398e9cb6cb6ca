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
    """Traffic from the router `source` to `destination`, at `rate` Mbit/s."""

    source: int
    destination: int
    rate: float


Sessions = tuple[Session, ...]


class Slot(NamedTuple):
    """A `share` of the time, and the `transmissions` in it, as (sender, receiver, band)."""

    share: float
    transmissions: tuple[tuple[int, int, int], ...]


@dataclass(frozen=True)
class Schedule:
    """`slots` share out the time. `routes` has each session's rate on each (sender, receiver)."""

    slots: tuple[Slot, ...]
    routes: dict[int, dict[tuple[int, int], float]]


NO_SCHEDULE = Schedule((), {})


def checked_sessions(network: Network, sessions: Iterable[Sequence[float]]) -> Sessions:
    checked = []
    for index, session in enumerate(sessions):
        name, last = f"sessions.{index}", network.routers - 1
        if np.shape(session) != (3,):
            raise InputError(f"{name} must be (source, destination, rate), not {session!r}")
        source, destination = (
            whole_number(f"{name}.{end}", int(router) if router % 1 == 0 else router, 0, last)
            for end, router in zip(("source", "destination"), session, strict=False)
        )
        if source == destination or amount(f"{name}.rate", session[2]) == 0:
            raise InputError(f"{name} needs two different routers and a rate above 0")
        checked.append(Session(source, destination, float(session[2])))
        if len(checked) > MAX_SESSIONS:
            raise TooLargeError(f"there may be at most {MAX_SESSIONS} sessions")
    return tuple(checked)


def flow_rows(network: Network, sessions: Sessions) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Linear forms over every session's flow on every link, then each session's level δ.

    The first are 0 where a share δ of each session's rate goes from its source to its destination.
    The second give each link's load. One variable for flow times δ keeps the book's model linear.
    """
    links, routers = network.links, np.arange(network.routers)[:, None]
    outflow = sparse.csr_array((routers == links.sender) * 1.0 - (routers == links.receiver))
    supply = np.zeros((len(sessions), network.routers, len(sessions)))
    for index, (source, destination, rate) in enumerate(sessions):
        supply[index, source, index], supply[index, destination, index] = -rate, rate
    count, size = len(sessions), len(links.sender)
    balance = [sparse.block_diag([outflow] * count), sparse.csr_array(supply.reshape(-1, count))]
    load = [*[sparse.eye_array(size)] * count, sparse.csr_array((size, count))]
    return sparse.hstack(balance, format="csr"), sparse.hstack(load, format="csr")


def schedule_of(
    network: Network, sets: sparse.csr_array, shares: np.ndarray, flows: np.ndarray
) -> Schedule:
    """`sets` holds a mask of bands for each set and link, and `flows` is (sessions, links)."""
    ends, slots = network.links.pairs(), []
    for row in np.flatnonzero(shares > _TRICKLE):
        masks = sets[[row]].toarray()[0]
        pairs = np.argwhere(masks[:, None] >> np.arange(MAX_BANDS) & 1).tolist()
        slots.append(Slot(float(shares[row]), tuple((*ends[link], band) for link, band in pairs)))
    routes = {
        session: {ends[link]: float(rates[link]) for link in np.flatnonzero(rates > _TRICKLE)}
        for session, rates in enumerate(flows)
        if (rates > _TRICKLE).any()
    }
    return Schedule(tuple(slots), routes)
