"""The settings of competing providers."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spectrum_arena._support.settings import AnyCase, Number, Positive, Settings, Whole
from spectrum_arena.envs.leasing.evictions import minimal_evictions
from spectrum_arena.envs.leasing.settings import MAX_CAPACITY, CustomerClass, LeaseCost
from spectrum_arena.envs.scenario import BaselineName, Cycles, Scenario

MAX_PROVIDERS, MAX_LEVELS = 128, 32
_LEVELS = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 2.5)
Level = Annotated[Number, Field(gt=0, le=1e3)]


class Provider(Settings):
    """One provider's identical channels."""

    channels: Annotated[Whole, Field(ge=1, le=64)]
    mean_busy: Positive
    mean_idle: Positive
    lease_cost: LeaseCost = 0.0


class ProvidersScenario(Scenario):
    """A quote is one of `price_levels` times the class's price.

    A customer weighs each quote that it can afford by exp(−level / `loyalty`).
    """

    model: Literal["providers"] = "providers"
    max_cycles: Cycles = 1000
    expert: BaselineName = "equilibrium"
    naive: BaselineName = "list-price"
    channel_capacity: Annotated[Whole, Field(ge=1, le=MAX_CAPACITY)]
    providers: Annotated[tuple[Provider, ...], Field(min_length=1, max_length=MAX_PROVIDERS)]
    classes: Annotated[tuple[CustomerClass, ...], Field(min_length=1, max_length=16)]
    price_levels: Annotated[tuple[Level, ...], Field(min_length=1, max_length=MAX_LEVELS)] = _LEVELS
    loyalty: Annotated[Number, Field(gt=0, le=1e6)] = 0.25
    observation: Annotated[Literal["full", "summary"], AnyCase] = "full"

    @model_validator(mode="after")
    def _check(self) -> Self:
        capacity = self.channel_capacity * max(each.channels for each in self.providers)
        if capacity > MAX_CAPACITY:
            raise ValueError(
                f"channels × channel_capacity is {capacity:,}, past the limit of {MAX_CAPACITY:,}"
            )
        for index, kind in enumerate(self.classes):
            if kind.bandwidth > capacity:
                raise ValueError(
                    f"classes.{index}.bandwidth: {kind.bandwidth} fits nowhere, as the largest "
                    f"provider has channels × channel_capacity = {capacity}"
                )
            if kind.max_blocking is not None or kind.max_dropping is not None:
                raise ValueError(f"classes.{index}: providers take no max_blocking or max_dropping")
        if 1 not in self.price_levels and "list-price" in (self.naive, self.expert):
            raise ValueError("price_levels: list-price needs the level 1; add it, or change naive")
        if len(set(self.price_levels)) < len(self.price_levels):
            raise ValueError("price_levels: a level is given twice")
        if self.observation == "summary" and self.expert in ("equilibrium", "cartel"):
            raise ValueError(f"expert: {self.expert} needs the full observation; use mean-field")
        bandwidths = tuple(kind.bandwidth for kind in self.classes)
        minimal_evictions(bandwidths, self.channel_capacity, capacity)
        return self

    @property
    def equal(self) -> bool:
        return len(set(self.providers)) == 1
