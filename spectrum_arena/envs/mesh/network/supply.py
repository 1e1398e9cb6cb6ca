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
    """Return X_α, the MHz that independent bands supply together with chance α.

    The supply is Σ width·T. Quantiles don't add: bands used together are worth more than the sum
    of their own quantiles.

    Args:
        confidence: The chance α, between 0 and 1.
        scales: Each band's scale of free time, ξ.
        widths: The MHz of all bands or of each.

    Raises:
        InputError: If `confidence` is out of range, or a scale or width is not above 0.
    """
    scales = amounts("scales", np.atleast_1d(scales))
    widths = amounts("widths", widths, len(scales))
    if not (0 < confidence < 1 and len(scales) and scales.min() > 0 and widths.min() > 0):
        raise InputError("confidence must lie between 0 and 1, and scales and widths above 0")
    if len(scales) == 1:
        tail = confidence + (1 - confidence) * np.exp(-1 / scales[0])
        return float(-widths[0] * scales[0] * np.log(tail))
    # Beyond 30 scales a band has no mass, so the grid need not reach there.
    step = (widths * np.minimum(30 * scales, 1)).sum() / (_CELLS - 2 * len(scales))
    edges = np.minimum(np.arange(_CELLS + 1) * step / widths[:, None], 1)
    masses = np.diff(np.expm1(-edges / scales[:, None]) / np.expm1(-1 / scales[:, None]))
    # The sum's distribution is the convolution of the bands' distributions.
    masses_of_sum = np.fft.irfft(np.fft.rfft(masses).prod(axis=0))
    below = masses_of_sum.clip(min=0).cumsum()
    tops = (np.arange(_CELLS) + (len(scales) + 1) / 2) * step
    return float(np.interp(1 - confidence, below, tops))


def certain_supply(network: Network) -> np.ndarray:
    """Return the MHz of each mask of bands, when bands are always free."""
    return _members(network) @ network.widths


def uncertain_supply(network: Network, confidence: float, scales: ArrayLike) -> np.ndarray:
    """Return the MHz that each mask of bands gives with that confidence, if radios allow it."""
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
    """Return whether each mask holds each band, shaped (masks, bands)."""
    bands = len(network.widths)
    masks = np.arange(1 << bands)[:, None]
    return (masks >> np.arange(bands)) & 1 == 1
