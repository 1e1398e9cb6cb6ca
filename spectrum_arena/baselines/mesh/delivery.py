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
    """Return the most sessions that TOST's scheduling can carry, whatever the bids.

    Past 2,000 maximal sets the search for sets is heuristic, so more might fit.

    Args:
        network: The network, whose routers are taken to have one radio.
        sessions: Each session's (source, destination, rate).

    Returns:
        The numbers of the sessions in a largest set that fits.

    Raises:
        InputError: If a session is invalid.
        TooLargeError: If there are not 1 to 12 sessions, or the search takes over ten minutes.
    """
    wanted = checked_sessions(network, sessions)
    if not 1 <= len(wanted) <= MAX_REQUESTS:
        raise TooLargeError(f"most_sessions takes 1 to {MAX_REQUESTS} sessions, not {len(wanted)}")
    scheduler = Scheduler(network.with_radios(1), wanted, certain_supply(network), samples=2000)
    fitting_masks = np.flatnonzero(scheduler.feasibility(_TIME_LIMIT)).tolist()
    best = max(fitting_masks, key=int.bit_count)
    return [index for index in range(len(wanted)) if best >> index & 1]


def single_hop(network: Network, sessions: Iterable[Sequence[float]], bids: ArrayLike) -> list[int]:
    """Give bands to sources, highest bid first, with no regard to their receivers.

    A source gets the widest band that no source within interference range has. Its session is
    delivered if the receiver is one hop away on that band, has its radio free, and hears no rival.

    Args:
        network: The network whose routers bid.
        sessions: Each session's (source, destination, rate).
        bids: Each router's bid.

    Returns:
        The numbers of the delivered sessions.

    Raises:
        InputError: If a session or a bid is invalid.
    """
    wanted = checked_sessions(network, sessions)
    order = _by_bid(network, wanted, bids)
    band_of = _assign_bands(network, [wanted[index].source for index in order])
    links = _link_numbers(network)
    delivered = []
    engaged: set[int] = set()
    for index in order:
        source, destination, rate = wanted[index]
        band = band_of.get(source)
        link = links.get((source, destination))
        busy = destination in band_of or source in engaged or destination in engaged
        if band is None or link is None or busy:
            continue
        on_band = [rival for rival in band_of if band_of[rival] == band]
        heard = [rival for rival in on_band if network.interferes[rival, destination]]
        if heard == [source] and _capacity(network, link, band) >= rate:
            delivered.append(index)
            engaged |= {source, destination}
    return sorted(delivered)


def _assign_bands(network: Network, sources: list[int]) -> dict[int, int]:
    """Give each source in turn the widest band that is free around it, if there is one."""
    band_of: dict[int, int] = {}
    for source in dict.fromkeys(sources):
        taken = {band for rival, band in band_of.items() if network.interferes[rival, source]}
        free = sorted(network.bands[source] - taken)
        if free:
            band_of[source] = max(free, key=lambda band: network.widths[band])
    return band_of


def greedy_multi_hop(
    network: Network, sessions: Iterable[Sequence[float]], bids: ArrayLike
) -> list[int]:
    """Route sessions on shortest paths, highest source bid first, giving links bands for good.

    No time is shared. Radios aren't limited, since with one nobody could relay.

    Args:
        network: The network whose routers bid.
        sessions: Each session's (source, destination, rate).
        bids: Each router's bid.

    Returns:
        The numbers of the delivered sessions.

    Raises:
        InputError: If a session or a bid is invalid.
    """
    wanted = checked_sessions(network, sessions)
    links = _link_numbers(network)
    ends = (network.links.sender, network.links.receiver)
    graph = sparse.csr_array((np.ones(len(links)), ends), shape=(network.routers,) * 2)
    delivered = []
    spare: dict[tuple[int, int], float] = {}  # the capacity left on each (link, band)
    for index in _by_bid(network, wanted, bids):
        source, destination, rate = wanted[index]
        _, previous = breadth_first_order(graph, source)
        # Reserve from the destination backwards, on a copy that is kept only if all of it fits.
        trial = dict(spare)
        router = destination
        while previous[router] >= 0:
            link = links[previous[router], router]
            if not _reserve(network, trial, link, rate):
                break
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
    """Return the sessions' numbers, by their sources' bids from the highest."""
    offers = amounts("bids", bids, network.routers)
    return sorted(range(len(sessions)), key=lambda index: -offers[sessions[index].source])


def _link_numbers(network: Network) -> dict[tuple[int, int], int]:
    return {pair: link for link, pair in enumerate(network.links.pairs())}


def _capacity(network: Network, link: int, band: int) -> float:
    links = network.links
    if not links.bands[link] >> band & 1:
        return 0.0
    return links.efficiency[link] * network.widths[band]
