"""What a link can count on from its bands, when their owners may take them back (Chapter 3).

A band is free for a share T of the time, with density e^(−t/ξ) / (ξ·(1 − e^(−1/ξ))) on [0, 1].
"""

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena._support.arrays import amounts
from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.mesh.network.graph import Network

_CELLS = 2**13


def availability_quantile(confidence: float, scales: ArrayLike, widths: ArrayLike = 1.0) -> float:
    """X_α of Σ width·T over independent bands with these scales ξ: what is reached with chance α.

    Quantiles don't add: bands used together are worth more than the sum of their own quantiles.
    `confidence` is α, and `widths` are in MHz.
    """
    scales = amounts("scales", np.atleast_1d(scales))
    widths = amounts("widths", widths, len(scales))
    if not (0 < confidence < 1 and len(scales) and scales.min() > 0 and widths.min() > 0):
        raise InputError("confidence must lie between 0 and 1, and scales and widths above 0")
    if len(scales) == 1:
        return float(
            -widths[0] * scales[0] * np.log(confidence + (1 - confidence) * np.exp(-1 / scales[0]))
        )
    # Beyond 30 scales a band has no mass, so the grid need not reach there.
    step = (widths * np.minimum(30 * scales, 1)).sum() / (_CELLS - 2 * len(scales))
    edges = np.minimum(np.arange(_CELLS + 1) * step / widths[:, None], 1)
    masses = np.diff(np.expm1(-edges / scales[:, None]) / np.expm1(-1 / scales[:, None]))
    below = np.fft.irfft(np.fft.rfft(masses).prod(axis=0)).clip(min=0).cumsum()
    tops = (np.arange(_CELLS) + (len(scales) + 1) / 2) * step
    return float(np.interp(1 - confidence, below, tops))


def certain_supply(network: Network) -> np.ndarray:
    """The MHz of each mask of bands, when bands are always free."""
    return _members(network) @ network.widths


def uncertain_supply(network: Network, confidence: float, scales: ArrayLike) -> np.ndarray:
    """The MHz that each mask of bands gives with that confidence, for masks that radios allow."""
    scales = amounts("scales", scales, len(network.widths))
    members = _members(network)
    supply = np.zeros(len(members))
    known: dict[tuple[tuple[float, float], ...], float] = {}
    for mask in np.flatnonzero(members.sum(axis=1) <= network.radios.max())[1:]:
        bands = members[mask]
        kinds = tuple(sorted(zip(scales[bands], network.widths[bands], strict=True)))
        if kinds not in known:
            known[kinds] = availability_quantile(confidence, *np.transpose(kinds))
        supply[mask] = known[kinds]
    return supply


def _members(network: Network) -> np.ndarray:
    bands = len(network.widths)
    return np.arange(1 << bands)[:, None] >> np.arange(bands) & 1 == 1
