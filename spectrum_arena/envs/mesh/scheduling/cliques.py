"""Groups of links that all conflict, so that a band serves one of them at a time."""

import numpy as np

from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scheduling.sets import bit_set, members_of


def link_cliques(network: Network) -> np.ndarray:
    """(cliques, links) marks, which cover every conflict.

    Each starts from what one router receives and what one that disturbs it sends, (4.6) to (4.8),
    and is grown as far as it goes, which tightens a relaxation.
    """
    links, routers = network.links, range(network.routers)
    conflicts = [bit_set(row) for row in network.conflicts]
    sent = [bit_set(links.sender == router) for router in routers]
    received = [bit_set(links.receiver == router) for router in routers]
    cliques = set()
    for sender, receiver in np.argwhere(network.interferes).tolist():
        members = sent[sender] | received[receiver]
        joinable = ~members
        for link in members_of(members):
            joinable &= conflicts[link]
        while members and joinable:
            newcomer = next(members_of(joinable))
            members |= 1 << newcomer
            joinable &= conflicts[newcomer] & ~members
        cliques.add(members)
    marks = np.zeros((len(cliques), len(conflicts)), bool)
    for row, members in zip(marks, sorted(cliques), strict=True):
        row[list(members_of(members))] = True
    return marks
