"""The settings of competing providers."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from spectrum_arena._support.settings import AnyCase, Positive, Settings, Whole
from spectrum_arena.envs.leasing.settings import LeaseCost
from spectrum_arena.envs.quoting.settings import MAX_CHANNELS, MAX_RIVALS, QuotingScenario
from spectrum_arena.envs.scenario import BaselineName


class Provider(Settings):
    """One provider's identical channels."""

    channels: Annotated[Whole, Field(ge=1, le=MAX_CHANNELS)]
    """Its identical channels, up to 64."""
    mean_busy: Positive
    """An owner's mean stay, which is exponential."""
    mean_idle: Positive
    """An owner's mean absence, also exponential."""
    lease_cost: LeaseCost = 0.0
    """Per unit time: a number, or `{scale, exponent}`."""


class ProvidersScenario(QuotingScenario):
    """Each of the `providers` has channels of its own."""

    model: Literal["providers"] = "providers"
    expert: BaselineName = "equilibrium"
    naive: BaselineName = "list-price"
    providers: Annotated[tuple[Provider, ...], Field(min_length=1, max_length=MAX_RIVALS)]
    """Up to 128, each with its own channels."""
    observation: Annotated[Literal["full", "summary"], AnyCase] = "full"
    """`full` shows each rival, and `summary` their means."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_quoting(max(each.channels for each in self.providers), "list-price")
        if self.observation == "summary" and self.expert in ("equilibrium", "cartel"):
            raise ValueError(f"expert: {self.expert} needs the full observation; use mean-field")
        return self

    @property
    def equal(self) -> bool:
        """This is true if all providers have the same settings."""
        return len(set(self.providers)) == 1
