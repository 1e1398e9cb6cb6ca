"""Which sessions get delivered under TOST, and under the two schemes that Chapter 2 compares with.

The book only outlines those two, so these are our readings, and generous ones.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from spectrum_arena._support.arrays import amounts
from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.envs.mesh import Network
from spectrum_arena.envs.mesh.admission.scheduler import Scheduler
from spectrum_arena.envs.mesh.admission.simulator import MAX_REQUESTS
from spectrum_arena.envs.mesh.network.flows import Sessions, checked_sessions
from spectrum_arena.envs.mesh.network.supply import certain_supply

_TIME_LIMIT = 600


def most_sessions(network: Network, sessions: Iterable[Sequence[float]]) -> list[int]:
    """The most sessions that TOST's scheduling can carry on the `network`, whatever the bids.

    Past 2,000 maximal sets the search for sets is heuristic, so more might fit.
    """
    wanted = checked_sessions(network, sessions)
    if not 1 <= len(wanted) <= MAX_REQUESTS:
        raise TooLargeError(f"most_sessions takes 1 to {MAX_REQUESTS} sessions, not {len(wanted)}")
    scheduler = Scheduler(network.with_radios(1), wanted, certain_supply(network), samples=2000)
    best = max(np.flatnonzero(scheduler.feasibility(_TIME_LIMIT)).tolist(), key=int.bit_count)
    return [index for index in range(len(wanted)) if best >> index & 1]


def single_hop(network: Network, sessions: Iterable[Sequence[float]], bids: ArrayLike) -> list[int]:
    """Bands go to sources, highest bid first, with no regard to their receivers.

    A source gets the widest band that no source within interference range has. Its session is
    delivered if the receiver is one hop away on that band, has its radio free, and hears no rival.
    `bids` has one for each router of the `network`. The result is the delivered `sessions`.
    """
    wanted, band_of = checked_sessions(network, sessions), dict[int, int]()
    order = _by_bid(network, wanted, bids)
    for source in dict.fromkeys(wanted[index].source for index in order):
        taken = {band for rival, band in band_of.items() if network.interferes[rival, source]}
        if free := sorted(network.bands[source] - taken):
            band_of[source] = max(free, key=lambda band: network.widths[band])
    delivered, engaged, links = [], set[int](), _link_numbers(network)
    for index in order:
        source, destination, rate = wanted[index]
        band, link = band_of.get(source), links.get((source, destination))
        taken_up = destination in band_of or engaged & {source, destination}
        if band is None or link is None or taken_up:
            continue
        on_band = [rival for rival in band_of if band_of[rival] == band]
        heard = [rival for rival in on_band if network.interferes[rival, destination]]
        if heard == [source] and _capacity(network, link, band) >= rate:
            delivered.append(index)
            engaged |= {source, destination}
    return sorted(delivered)


def greedy_multi_hop(
    network: Network, sessions: Iterable[Sequence[float]], bids: ArrayLike
) -> list[int]:
    """Sessions take a shortest path, highest source bid first, and each link a band for good.

    No time is shared. Radios aren't limited, since with one nobody could relay. `bids` has one for
    each router of the `network`.
    """
    wanted = checked_sessions(network, sessions)
    links = _link_numbers(network)
    ends = (network.links.sender, network.links.receiver)
    graph = sparse.csr_array((np.ones(len(links)), ends), shape=(network.routers,) * 2)
    delivered, spare = [], dict[tuple[int, int], float]()  # capacity left on each (link, band)
    for index in _by_bid(network, wanted, bids):
        (source, router, rate), trial = wanted[index], dict(spare)
        previous = breadth_first_order(graph, source)[1]
        while previous[router] >= 0 and _reserve(
            network, trial, links[previous[router], router], rate
        ):
            router = previous[router]
        if router == source:
            delivered.append(index)
            spare = trial
    return sorted(delivered)


def _reserve(network: Network, spare: dict[tuple[int, int], float], link: int, rate: float) -> bool:
    """Take `rate` on a band that the link already has, or else on one that is free around it."""
    for band in sorted(range(len(network.widths)), key=lambda band: (link, band) not in spare):
        clash = any(
            used == band and other != link and network.conflicts[link, other]
            for other, used in spare
        )
        room = spare.get((link, band), _capacity(network, link, band))
        if room >= rate and not clash:
            spare[link, band] = room - rate
            return True
    return False


def _by_bid(network: Network, sessions: Sessions, bids: ArrayLike) -> list[int]:
    offers = amounts("bids", bids, network.routers)
    return sorted(range(len(sessions)), key=lambda index: -offers[sessions[index].source])


def _link_numbers(network: Network) -> dict[tuple[int, int], int]:
    return {pair: link for link, pair in enumerate(network.links.pairs())}


def _capacity(network: Network, link: int, band: int) -> float:
    links = network.links
    return links.efficiency[link] * network.widths[band] if links.bands[link] >> band & 1 else 0.0
