"""The hotspot's settings."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spectrum_arena._support.settings import (
    ByShape,
    Many,
    NonNegative,
    Number,
    One,
    Positive,
    PositiveEach,
    Settings,
    Share,
    Whole,
)
from spectrum_arena.envs.hotspot.evictions import minimal_evictions
from spectrum_arena.envs.scenario import BaselineName, Cycles, Scenario

MAX_CAPACITY = 2000  # channels × channel_capacity


class PricedArrivals(Settings):
    """Arrivals that fall with the price: λ = peak · exp(−price_sensitivity · price)."""

    peak: NonNegative
    price_sensitivity: NonNegative = 1.0


class RefundShare(Settings):
    """A refund of `share` (ε_I) times what an undisturbed customer pays on average."""

    share: NonNegative


class LeaseCurve(Settings):
    """A lease that grows with the number of channels: scale · channels^exponent."""

    scale: NonNegative
    exponent: Annotated[Number, Field(ge=0, le=10)] = 1.0


class CustomerClass(Settings):
    """One class of customers. `price` is per unit of bandwidth and time."""

    bandwidth: Annotated[Whole, Field(ge=1, le=MAX_CAPACITY)]
    arrival_rate: Annotated[Annotated[NonNegative, One] | Annotated[PricedArrivals, Many], ByShape]
    service_rate: Positive
    price: NonNegative
    refund: Annotated[Annotated[NonNegative, One] | Annotated[RefundShare, Many], ByShape] = 0.0
    max_blocking: Share | None = None
    max_dropping: Share | None = None

    @property
    def arrivals(self) -> float:
        """λ at this class's price."""
        rate = self.arrival_rate
        if isinstance(rate, PricedArrivals):
            return rate.peak * math.exp(-rate.price_sensitivity * self.price)
        return rate

    @property
    def fee(self) -> float:
        """What one customer pays per unit time."""
        return self.price * self.bandwidth

    @property
    def payout(self) -> float:
        """I: what one evicted customer gets."""
        if isinstance(self.refund, RefundShare):
            return self.refund.share * self.fee / self.service_rate
        return self.refund


class HotspotScenario(Scenario):
    """M leased `channels` of capacity C, whose owners come (busy) and go (idle)."""

    model: Literal["hotspot"] = "hotspot"
    max_cycles: Cycles = 1000
    expert: BaselineName = "smdp"
    naive: BaselineName = "complete-sharing"
    channels: Annotated[Whole, Field(ge=1, le=64)]
    channel_capacity: Annotated[Whole, Field(ge=1, le=MAX_CAPACITY)]
    mean_busy: PositiveEach
    mean_idle: PositiveEach
    lease_cost: Annotated[Annotated[NonNegative, One] | Annotated[LeaseCurve, Many], ByShape] = 0.0
    classes: Annotated[tuple[CustomerClass, ...], Field(min_length=1, max_length=16)]

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.capacity > MAX_CAPACITY:
            raise ValueError(
                f"channels × channel_capacity is {self.capacity:,}, past the limit of "
                f"{MAX_CAPACITY:,}"
            )
        self.require_one_each(("mean_busy", "mean_idle"), self.channels, "channels")
        for index, bandwidth in enumerate(self.bandwidths):
            if bandwidth > self.capacity:
                raise ValueError(
                    f"classes.{index}.bandwidth: {bandwidth} can never fit in "
                    f"channels × channel_capacity = {self.capacity}"
                )
        minimal_evictions(self.bandwidths, self.channel_capacity, self.capacity)
        return self

    @property
    def capacity(self) -> int:
        return self.channels * self.channel_capacity

    @property
    def bandwidths(self) -> tuple[int, ...]:
        return tuple(kind.bandwidth for kind in self.classes)

    @property
    def lease(self) -> float:
        """p_bid(M): the cost of all channels per unit time."""
        cost = self.lease_cost
        return cost.scale * self.channels**cost.exponent if isinstance(cost, LeaseCurve) else cost

    @property
    def limits(self) -> dict[str, float]:
        limits = {}
        for index, kind in enumerate(self.classes):
            for measure, limit in (
                ("blocking", kind.max_blocking),
                ("dropping", kind.max_dropping),
            ):
                if limit is not None and limit < 1:
                    limits[f"{measure}_{index}"] = limit
        return limits
