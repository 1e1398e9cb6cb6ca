"""Grid, random and connected random networks, and random sessions on them.

In each, a router has each of `bands` bands with probability `band_chance`, and always has one.
Other keywords go to `Network`.
"""

import math
from typing import Any

import numpy as np

from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena.envs.mesh.network.flows import Session
from spectrum_arena.envs.mesh.network.graph import MAX_BANDS, MAX_ROUTERS, Network

Seed = np.random.Generator | int | None
_TRIES = 5000
_SPACING = 0.7


def grid_network(
    routers: int, side: float, bands: int, band_chance: float = 1.0, seed: Seed = 0, **radio: Any
) -> Network:
    """Return a network whose routers stand in rows across a square.

    Args:
        routers: The number of routers.
        side: The square's side, in metres.
        bands: The number of bands.
        band_chance: The chance that a router has each band. It always has at least one.
        seed: The seed or generator that draws the bands.
        **radio: Further arguments of `Network`.

    Raises:
        InputError: If a count or a radio setting is out of range.
    """
    across = math.isqrt(whole_number("routers", routers, 2, MAX_ROUTERS) - 1) + 1
    rows, columns = np.divmod(np.arange(routers), across)
    positions = np.column_stack([columns, rows]) * side / (across - 1)
    return Network(positions, draw_bands(routers, bands, band_chance, seed), **radio)


def random_network(
    routers: int, side: float, bands: int, band_chance: float = 1.0, seed: Seed = 0, **radio: Any
) -> Network:
    """Return a network whose routers are dropped at random in a square.

    At the book's densities it is seldom connected.

    Args:
        routers: The number of routers.
        side: The square's side, in metres.
        bands: The number of bands.
        band_chance: The chance that a router has each band. It always has at least one.
        seed: The seed or generator that draws the positions and bands.
        **radio: Further arguments of `Network`.

    Raises:
        InputError: If a count or a radio setting is out of range.
    """
    rng = np.random.default_rng(seed)
    positions = side * rng.random((whole_number("routers", routers, 2, MAX_ROUTERS), 2))
    return Network(positions, draw_bands(routers, bands, band_chance, rng), **radio)


def connected_network(
    routers: int, side: float, bands: int, band_chance: float = 1.0, seed: Seed = 0, **radio: Any
) -> Network:
    """Return the first random network in which every router can reach every other.

    Args:
        routers: The number of routers.
        side: The square's side, in metres.
        bands: The number of bands.
        band_chance: The chance that a router has each band. It always has at least one.
        seed: The seed or generator that draws the networks.
        **radio: Further arguments of `Network`.

    Raises:
        InputError: If a setting is out of range, or none of 5,000 draws is connected.
    """
    rng = np.random.default_rng(seed)
    for _ in range(_TRIES):
        network = random_network(routers, side, bands, band_chance, rng, **radio)
        # The first test is far cheaper, and settles most draws.
        near = network.distances <= network.tx_range
        if near.sum(axis=1).min() > 1 and not network.components.any():
            return network
    raise InputError(
        f"none of {_TRIES:,} random networks was connected; use a smaller side, more routers, a "
        "longer tx_range or a higher band_chance"
    )


def grown_positions(routers: int, reach: float, seed: Seed) -> list[tuple[float, float]]:
    """Place each router within `reach` of an earlier one, and no nearer than 0.7 of it to any."""
    rng = np.random.default_rng(seed)
    places = [(0.0, 0.0)]
    while True:
        draws = rng.uniform(-1, 1, (4 * routers, 3))
        lengths = draws[:, 1] ** 2 + draws[:, 2] ** 2
        for pick, east, north in draws[(lengths >= _SPACING**2) & (lengths <= 1)].tolist():
            x, y = places[int((pick + 1) / 2 * len(places))]
            place = (x + east * reach, y + north * reach)
            if all(math.dist(place, other) >= _SPACING * reach for other in places):
                places.append(place)
            if len(places) == routers:
                return places


def draw_bands(routers: int, bands: int, chance: float, seed: Seed) -> list[list[int]]:
    """Return each router's bands: each with this chance, and always at least one."""
    shape = (routers, whole_number("bands", bands, 1, MAX_BANDS))
    draws = np.random.default_rng(seed).random(shape)
    return [np.flatnonzero((row < chance) | (row == row.min())).tolist() for row in draws]


def random_sessions(
    routers: int, count: int, least_rate: float, most_rate: float, seed: Seed
) -> tuple[Session, ...]:
    """Return sessions between two different random routers, at uniform rates."""
    sessions = []
    for start, hop, size in np.random.default_rng(seed).random((count, 3)).tolist():
        source = int(start * routers)
        destination = (source + 1 + int(hop * (routers - 1))) % routers
        sessions.append(Session(source, destination, least_rate + size * (most_rate - least_rate)))
    return tuple(sessions)
