"""Chapter 2's evaluation. The book gives no sample size; we draw 20 networks for each point."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.mesh import greedy_multi_hop, most_sessions, single_hop
from spectrum_arena.envs.mesh import (
    Network,
    Session,
    TransmissionResult,
    airtime_vcg,
    connected_network,
    tost,
)
from spectrum_arena.envs.mesh.network.generators import random_sessions
from spectrum_arena.papers._cases import solved
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, positive

_RADIO: dict[str, Any] = {
    "tx_range": 500,
    "interference_range": 500,
    "power": 8.1e9,
    "gain": 62.5,
    "noise": 1,
}


def _network(routers: int, bands: int, rng: np.random.Generator) -> Network:
    return connected_network(routers, 1000, bands, seed=rng, widths=[1, 1.5, 2][:bands], **_RADIO)


def _delivered(bands: int, routers: int, one_hop: bool, seed: int) -> list[float]:
    """Return the share of five sessions that the auction, its rival and the best choice deliver.

    The auction's share is NaN past its size limit.
    """
    rng = np.random.default_rng([bands, routers, seed])
    network = _network(routers, bands, rng)
    bids = rng.uniform(1, 10, routers)
    sessions = random_sessions(routers, 5, 1, 1, rng)
    if one_hop:
        links = rng.choice(len(network.links.sender), 5, replace=False)
        sessions = tuple(
            Session(network.links.sender[link], network.links.receiver[link], 1) for link in links
        )
    rival = single_hop if one_hop else greedy_multi_hop
    try:
        auction = float(tost(network, sessions, bids).traded)  # it carries all demand or none
    except TooLargeError:
        auction = math.nan
    theirs = rival(network, sessions, bids)
    most = most_sessions(network, sessions)
    return [auction, len(theirs) / 5, len(most) / 5]


def _auction_against(rival: str, shares: np.ndarray) -> Claim:
    """Return the claim, from a row of `_delivered` for each network. Only auctioned ones count."""
    auction, theirs, most = shares[~np.isnan(shares[:, 0])].T
    return Claim(
        f"TOST delivers more sessions than the {rival} scheme",
        f"the tost auction {auction.mean():.0%}, {rival} {theirs.mean():.0%} and most_sessions "
        f"{most.mean():.0%}, on the {len(auction)} of {len(shares)} networks within the auction's "
        "size limit",
        positive(auction - theirs),
    )


def efficiency(quick: bool) -> Iterator[Exhibit]:
    """Yield Fig. 2.1, of the sessions that TOST and its two rivals deliver."""
    sizes = [10, 15, 20] if quick else [10, 15, 20, 25, 30]
    draws = 3 if quick else 20
    claims = []
    panels = []
    for one_hop, rival in ((True, "single-hop"), (False, "greedy multi-hop")):
        cases = product((1, 3), sizes, [one_hop], range(draws))
        found = np.reshape(solved(_delivered, cases), (2, len(sizes), draws, 3))
        claims.append(_auction_against(rival, found.reshape(-1, 3)))
        # The auction has a point only where it could run on every network.
        for bands, shares in zip((1, 3), found.mean(axis=2), strict=True):
            series = dict(zip(("tost auction", rival, "most_sessions"), shares.T, strict=True))
            panels.append(
                Panel("routers", "share of sessions delivered", sizes, series, f"M={bands}")
            )
    yield Exhibit("Fig. 2.1", "trading efficiency", claims, panels)


def truthfulness(quick: bool) -> Iterator[Exhibit]:
    """Yield the test of Theorem 2.1: whether a false bid ever pays."""
    rng = np.random.default_rng(0)
    draws = 10 if quick else 100
    manipulated = np.zeros(2, int)
    for _ in range(draws):
        network = _network(5, 1, rng)
        values = rng.uniform(1, 10, 5)
        sessions = random_sessions(5, 1, 0.5, 0.5, rng)
        lies = rng.uniform(0, 12, (5, 6))
        for index, mechanism in enumerate((tost, airtime_vcg)):
            auction = partial(mechanism, network, sessions)
            manipulated[index] += _largest_gain(auction, values, lies) > 1e-6
    ours = f"a false bid paid on {manipulated[0]} of {draws} networks"
    ours += f"; under airtime-vcg, on {manipulated[1]}"
    claim = Claim("TOST is truthful", ours, manipulated[0] == 0)
    yield Exhibit("Theorem 2.1", "truthfulness", [claim])


def _largest_gain(
    auction: Callable[[np.ndarray], TransmissionResult], values: np.ndarray, lies: np.ndarray
) -> float:
    """Return the most that a router gains by one of its `lies`, while the others bid truly."""
    gains = []
    for router, value in enumerate(values):
        utilities = []
        for bid in (value, *lies[router]):
            bids = values.copy()
            bids[router] = bid
            result = auction(bids)
            utilities.append(value * result.allocation[router] - result.prices[router])
        honest, *lying = utilities
        gains.append(max(lying) - honest)
    return max(gains)
