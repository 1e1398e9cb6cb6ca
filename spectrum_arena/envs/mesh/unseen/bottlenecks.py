"""Linear limits on sessions with fixed routes, under which a schedule is sure to exist.

A link sends on all bands at once, and needs rate / capacity of the time. Links that all conflict
with each other, a clique, can't need more than all of it together. In a chordal graph, which is
perfect, that is also enough for a schedule. So conflicts are added until the graph is chordal.

Every choice is made on whole numbers, so that it doesn't turn on a machine's last digits.
"""

import numpy as np

from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scheduling.sets import bit_set

TICKS = 1024  # all of the time; a load is a whole number of these
_NO_ROUTE = 2**40


def routes_of(network: Network, sessions: Sessions) -> np.ndarray:
    """Return whether each session uses each link, on its path of least airtime."""
    links = network.links
    next_hop = _next_hops(network)
    link_between = np.zeros_like(next_hop)
    link_between[links.sender, links.receiver] = np.arange(len(links.sender))
    uses = np.zeros((len(sessions), len(links.sender)), bool)
    for session, (router, destination, _) in enumerate(sessions):
        while router != destination:
            following = next_hop[router, destination]
            uses[session, link_between[router, following]] = True
            router = following
    return uses


def _next_hops(network: Network) -> np.ndarray:
    """Return the next router from each router to each other, by Floyd and Warshall's method.

    The network must be connected.
    """
    links = network.links
    routers = np.arange(network.routers)
    costs = np.where(routers[:, None] == routers, 0, _NO_ROUTE)
    costs[links.sender, links.receiver] = np.rint(1e4 * links.efficiency.max() / links.efficiency)
    next_hop = np.tile(routers, (len(routers), 1))
    for via in routers:
        detours = costs[:, via, None] + costs[via]
        next_hop = np.where(detours < costs, next_hop[:, via, None], next_hop)
        costs = np.minimum(costs, detours)
    return next_hop


def bottleneck_loads(
    network: Network, sessions: Sessions, uses: np.ndarray, megahertz: float, count: int
) -> np.ndarray:
    """Return each session's ticks, rounded up, on `count` bottlenecks, the most wanted first."""
    used = uses.any(axis=0)
    rates = np.array([session.rate for session in sessions])
    airtime = uses[:, used] * rates[:, None] / (megahertz * network.links.efficiency[used])
    cliques = chordal_cliques(network.conflicts[used][:, used])
    loads = np.ceil(cliques @ airtime.T * TICKS - 1e-9).clip(max=TICKS + 1).astype(np.int64)
    return at_most(count, loads)


def chordal_cliques(conflicts: np.ndarray) -> np.ndarray:
    """Return rows of flags that include every maximal clique of a chordal graph around these.

    The link with the fewest rivals leaves first, and its rivals become each other's.
    """
    size = len(conflicts)
    rivals = dict(enumerate(map(bit_set, conflicts | np.eye(size, dtype=bool))))
    cliques = []
    while rivals:
        leaving = min(rivals, key=lambda link: rivals[link].bit_count())
        clique = rivals.pop(leaving)
        cliques.append(clique)
        if clique.bit_count() > len(rivals):
            break
        for link in rivals:
            if clique >> link & 1:
                rivals[link] = (rivals[link] | clique) ^ 1 << leaving
    packed = b"".join(clique.to_bytes((size + 7) // 8, "little") for clique in cliques)
    flags = np.frombuffer(packed, np.uint8).reshape(len(cliques), -1)
    return np.unpackbits(flags, axis=1, count=size, bitorder="little")


def at_most(count: int, loads: np.ndarray) -> np.ndarray:
    """Return `count` rows that allow nothing that `loads` forbids.

    Rows that can't bind are dropped. If too many remain, the most alike merge into their maximum.
    """
    loads = loads[np.argsort(-loads.sum(axis=1), kind="stable")]
    within = (loads[:, None] <= loads).all(axis=2)  # whether one row is nowhere above another
    covered = np.tril(within, -1).any(axis=1)
    loads = loads[~covered & (loads.sum(axis=1) > TICKS)]
    if len(loads) <= count:
        return np.vstack([loads, np.zeros((count - len(loads), loads.shape[1]), np.int64)])
    gaps = np.abs(loads[:, None] - loads).sum(axis=2)
    np.fill_diagonal(gaps, gaps.max() + 1)
    kept, merged = divmod(gaps.argmin(), len(loads))
    loads[kept] = np.maximum(loads[kept], loads[merged])
    return at_most(count, loads)
