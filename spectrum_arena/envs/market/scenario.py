"""The market's settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spectrum_arena._support.settings import AnyCase, NonNegative, Number, Positive, Share, Whole
from spectrum_arena.envs.scenario import BaselineName, Scenario

MAX_USER_CHANNELS = 200_000
MAX_SAMPLED_VALUES = 5_000_000  # users × channels × the larger of channels and frames

Decibels = Annotated[Number, Field(ge=0, le=30)]


class MarketScenario(Scenario):
    """In metres, seconds and hertz. docs/market.md says which defaults are the papers'."""

    model: Literal["market"] = "market"
    expert: BaselineName = "portfolio"
    naive: BaselineName = "hold"

    users: Annotated[Whole, Field(ge=2, le=2000)] = 100
    channels: Annotated[Whole, Field(ge=1, le=256)] = 48
    subcarriers: Annotated[Whole, Field(ge=1, le=4096)] = 128
    tenure: Annotated[Literal["lease", "permanent"], AnyCase] = "lease"
    round_length: Annotated[Number, Field(ge=1e-3, le=86_400)] = 200.0
    reference_price: Annotated[Literal["smoothed", "last"], AnyCase] = "smoothed"
    rebate: bool = True

    funds: Annotated[Number, Field(ge=0, le=1e6)] = 30.0
    epsilon_low: Annotated[Number, Field(ge=1e-3, le=1e3)] = 0.5
    epsilon_high: Annotated[Number, Field(ge=1e-3, le=1e3)] = 1.5
    risk_tolerance: NonNegative = 0.085
    portfolio_method: Annotated[Literal["exact", "subgradient"], AnyCase] = "exact"

    radius: Annotated[Number, Field(ge=100, le=1e6)] = 5000.0
    edge_snr_db: Annotated[Number, Field(ge=-20, le=60)] = 3.0
    path_loss_exponent: Annotated[Number, Field(ge=0, le=8)] = 4.0
    max_speed_kmh: Annotated[Number, Field(ge=0, le=500)] = 10.0
    user_shadowing_db: Decibels = 5.8
    channel_shadowing_db: Decibels = 5.8
    shadowing_correlation: Share = 0.9
    fading: Annotated[Literal["averaged", "sampled"], AnyCase] = "averaged"
    frames: Annotated[Whole, Field(ge=2, le=4096)] = 64
    delay_spread: NonNegative = 1.257e-6
    carrier_frequency: Positive = 600e6
    subcarrier_spacing: Positive = 3348.0

    load: Annotated[Number, Field(ge=1e-3, le=1e3)] = 1.0
    hurst: Annotated[Number, Field(ge=0.5, le=0.95)] = 0.8
    burstiness: Annotated[Number, Field(ge=0, le=3)] = 1.0
    buffer: Annotated[Number, Field(ge=0.1, le=600)] = 4.0

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if (size := self.users * self.channels) > MAX_USER_CHANNELS:
            raise ValueError(
                f"users × channels is {size:,}, past the limit of {MAX_USER_CHANNELS:,}"
            )
        if self.sampled and size * max(self.channels, self.frames) > MAX_SAMPLED_VALUES:
            raise ValueError(
                "fading: sampled is limited to users × channels × max(channels, frames) of "
                f"{MAX_SAMPLED_VALUES:,}"
            )
        if self.epsilon_low > self.epsilon_high:
            raise ValueError("epsilon_low: must not be above epsilon_high")
        return self

    @property
    def sampled(self) -> bool:
        return self.fading == "sampled"
