"""Truthful prices, and orders written as actions."""

import numpy as np

from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs.market.rules import Rules, price_level, size_level


@kernel
def reservation_price(worth: float, rate: float, shortfall: float, buying: bool) -> float:
    """Equation (1): the utility of one subcarrier more or less. `shortfall` is D − X·R."""
    return worth * min(max(shortfall if buying else shortfall + rate, 0.0), rate)


@kernel
def write_order(
    rules: Rules,
    action: np.ndarray,
    channel: int,
    price: float,
    size: float,
    reference: float,
    value: float,
) -> None:
    action[channel] = price_level(price, reference, value)
    action[rules.channels + channel] = size_level(rules, size)
