"""A bound on Chapter 3's revenue that holds for every schedule, and lists no independent sets.

A link spends shares of the time on exactly 1, 2, … bands. Whatever the schedule, those shares keep
to the bands of each clique of links, and to the radios of each router.
"""

import numpy as np
from scipy import sparse

from spectrum_arena.envs.mesh import Network
from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.scheduling.path_lp import PathProgram
from spectrum_arena.envs.mesh.scheduling.sets import link_cliques


def revenue_bound(
    network: Network, sessions: Sessions, supply: np.ndarray, values: np.ndarray
) -> float:
    """Return the bound, from the LP's prices. Any prices give one, so no solver can undo it."""
    link, taken, rates = _uses_of_links(network, supply)
    if not len(link):
        return 0.0
    uses, limits = _resources(network, link, taken)
    program = PathProgram(network, sessions, limits)
    entries = np.arange(len(link))
    capacity = sparse.csr_array((rates, (entries, link)), (len(link), len(network.links.sender)))
    program.add_sets(capacity, uses)
    plan = program.solve(values)
    profits = rates * plan.link_prices[link] - uses @ plan.resource_prices
    surplus = values - program.costs(plan.link_prices)
    return float(
        limits @ plan.resource_prices + profits.clip(min=0).sum() + surplus.clip(min=0).sum()
    )


def _uses_of_links(network: Network, supply: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each way to use a link: the link, a number of bands, and the most it then carries."""
    links = network.links
    masks = np.flatnonzero(supply)
    sizes = np.array([mask.bit_count() for mask in masks.tolist()], int)
    radios = np.minimum(network.radios[links.sender], network.radios[links.receiver])
    best = np.zeros((len(radios), len(network.widths) + 1))
    for row, bands, most in zip(best, links.bands, radios, strict=True):
        usable = (masks & ~bands == 0) & (sizes <= most)
        np.maximum.at(row, sizes[usable], supply[masks[usable]])
    link, taken = np.nonzero(best)
    return link, taken, best[link, taken] * links.efficiency[link]


def _resources(
    network: Network, link: np.ndarray, taken: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return what each use takes of each resource, as (uses, resources), and each one's amount.

    Of n bands or radios, at most ⌊n / k⌋ lots of k are held at once, which is tighter than n alone.
    """
    cliques = link_cliques(network)
    bands = np.bitwise_or.reduce(cliques * network.links.bands, axis=1)
    held = np.array([mask.bit_count() for mask in bands.tolist()] + network.radios.tolist())
    groups = sparse.csr_array(np.vstack([cliques, network.touching])[:, link] * 1.0)
    rows = []
    limits = []
    for lot in range(1, taken.max() + 1):
        tighter = np.flatnonzero((held % lot > 0) | (lot == 1))
        rows.append(groups[tighter] * (taken // lot))
        limits.append(held[tighter] // lot)
    link_time = sparse.csr_array((np.ones(len(link)), (link, np.arange(len(link)))))
    uses = sparse.csr_array(sparse.vstack([*rows, link_time]).T)
    uses.eliminate_zeros()
    return uses, np.concatenate([*limits, np.ones(link_time.shape[0])])
