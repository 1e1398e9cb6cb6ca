"""Independent sets, whose link-band pairs can all be on the air at once, and cliques of links.

A collection of sets is a sparse (sets, links) matrix of band masks. Radios are counted at each
router instead of labelled, which gives the same sets without their many relabellings.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from spectrum_arena._support.kernels import allocating_kernel
from spectrum_arena.envs.mesh.network.graph import Links, Network
from spectrum_arena.envs.streams import fresh_streams, shuffle


def all_sets(network: Network, most: int) -> sparse.csr_array | None:
    """Return every maximal independent set in a fixed order, or None if there are over `most`."""
    link, band = network.transmissions
    found = list(islice(_maximal_sets(network), most + 1))
    if len(found) > most:
        return None
    found = sorted(tuple(sorted(members)) for members in found)
    rows = np.repeat(np.arange(len(found)), [len(members) for members in found])
    pairs = np.array([pair for members in found for pair in members], int)
    shape = (len(found), len(network.links.sender))
    return sparse.csr_array((1 << band[pairs], (rows, link[pairs])), shape=shape)


def _maximal_sets(network: Network) -> Iterator[tuple[int, ...]]:
    """Yield the maximal sets by Bron and Kerbosch's search with a pivot, on bit sets."""
    link, band = network.transmissions

    ends = np.array(network.links.pairs(), int)[link].tolist()
    at_router = [bit_set(row[link]) for row in network.touching]
    spare = network.radios.tolist()
    clashes = []  # for each pair, those in conflict with it on its band
    blockers = []  # those, and the pairs that may take its radios
    for pair, (sender, receiver) in enumerate(ends):
        clash = bit_set(network.conflicts[link[pair], link] & (band == band[pair]))
        clashes.append(clash)
        blockers.append(clash | at_router[sender] | at_router[receiver])

    def extend(chosen: tuple[int, ...], candidates: int, passed: int) -> Iterator[tuple[int, ...]]:
        if not candidates | passed:
            yield chosen
            return
        # A maximal set holds the pivot, or something that shuts it out.
        pivots = islice(members_of(passed or candidates), 8)
        branches = min((candidates & blockers[pivot] for pivot in pivots), key=int.bit_count)
        for pair in members_of(branches):
            shut_out = clashes[pair]
            for router in ends[pair]:
                spare[router] -= 1
                if not spare[router]:
                    shut_out |= at_router[router]
            yield from extend((*chosen, pair), candidates & ~shut_out, passed & ~shut_out)
            for router in ends[pair]:
                spare[router] += 1
            candidates ^= 1 << pair
            passed |= 1 << pair

    return extend((), (1 << len(link)) - 1, 0)


def link_cliques(network: Network) -> np.ndarray:
    """Return groups of links that all conflict, as (cliques, links) flags covering each conflict.

    Each starts from what one router receives and what one that disturbs it sends, (4.6) to (4.8),
    and is grown as far as it goes, which tightens a relaxation.
    """
    links = network.links
    routers = range(network.routers)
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
    flags = np.zeros((len(cliques), len(conflicts)), bool)
    for row, members in zip(flags, sorted(cliques), strict=True):
        row[list(members_of(members))] = True
    return flags


def bit_set(flags: np.ndarray) -> int:
    """Return an integer whose bits are these flags, the first lowest."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def members_of(bits: int) -> Iterator[int]:
    """Yield the places of the bits that are set, the lowest first."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def sampled_sets(network: Network, count: int, seed: int) -> sparse.csr_array:
    """Return random maximal independent sets, the book's stand-in for all of them."""
    links = network.links
    streams = fresh_streams(1, np.random.default_rng(seed))
    masks = np.zeros((count, len(links.sender)), np.uint16)
    _sample(*network.transmissions, links, network.conflicts, network.radios.copy(), streams, masks)
    return sparse.csr_array(masks).astype(np.int64)


@allocating_kernel
def _sample(
    link_of: np.ndarray,
    band_of: np.ndarray,
    links: Links,
    conflicts: np.ndarray,
    radios: np.ndarray,
    streams: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill each row of `out` by taking link-band pairs in random order while they fit."""
    order = np.arange(len(link_of))
    sender = links.sender
    receiver = links.receiver
    for masks in out:
        shuffle(streams, 0, order)
        spare = radios.copy()
        blocked = np.zeros(len(sender), np.int64)
        for pair in order:
            link = link_of[pair]
            bit = 1 << band_of[pair]
            if spare[sender[link]] and spare[receiver[link]] and not blocked[link] & bit:
                masks[link] |= bit
                spare[sender[link]] -= 1
                spare[receiver[link]] -= 1
                for other in range(len(blocked)):
                    blocked[other] |= bit * conflicts[link, other]


def rates_of(network: Network, sets: sparse.csr_array, supply: np.ndarray) -> sparse.csr_array:
    """Return what each link carries in each set. `supply` gives the MHz of each mask of bands."""
    rates = supply[sets.data] * network.links.efficiency[sets.indices]
    return sparse.csr_array((rates, sets.indices, sets.indptr), shape=sets.shape)
