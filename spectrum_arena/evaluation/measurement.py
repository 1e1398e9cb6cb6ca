"""What measuring a policy gives: a value, its interval, and how it was obtained."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spectrum_arena._support.estimates import Estimate, estimate
from spectrum_arena.catalogue.solver import EXACT

REGRETS = "regrets"
RETURNS = "returns"


@dataclass(frozen=True, eq=False)
class Measurement:
    """One policy's value on one track.

    Attributes:
        value: One exact number, or else a figure for each episode, whose mean is the value.
        method: How the value was obtained: "exact", by "regrets" or by "returns".
        is_rate: Whether the value is a long-run rate per unit time, and not a sum over an episode.
        returns: Each episode's return, where the value is what the policy earns.
        metrics: The model's metrics in the simulated episodes.
        exact_metrics: The solver's metrics, where it has any for this policy.
        broken_limits: The metrics that are past the scenario's limits.
        deterministic: False if the policy sampled its actions.
        is_lower_bound: Whether the true value may be higher, since no exact best response exists.
    """

    value: np.ndarray
    method: str
    is_rate: bool = False
    returns: np.ndarray | None = None
    metrics: dict[str, Estimate] = field(default_factory=dict)
    exact_metrics: dict[str, float] | None = None
    broken_limits: tuple[str, ...] = ()
    deterministic: bool = True
    is_lower_bound: bool = False

    @classmethod
    def exactly(cls, value: float, **details: Any) -> "Measurement":
        """Make the measurement of a rate that has no sampling error."""
        return cls(np.array(value), EXACT, is_rate=True, **details)

    @property
    def is_exact(self) -> bool:
        """Whether the value is free of sampling error."""
        return self.value.ndim == 0

    @property
    def interval(self) -> Estimate:
        """The value with its 95% interval."""
        return estimate(self.value)

    def to_record(self) -> dict[str, Any]:
        """Return what a benchmark keeps of it, ready for JSON. The metrics are left out."""
        record: dict[str, Any] = {"exact": None, "samples": None}
        if self.is_exact:
            record["exact"] = float(self.value)
        elif self.is_rate:
            record["rates"] = self.value.tolist()
        else:
            record["samples"] = self.value.tolist()
        if self.returns is not None:
            record["samples"] = self.returns.tolist()
        record["method"] = self.method
        record["broken_limits"] = list(self.broken_limits)
        record["deterministic"] = self.deterministic
        record["is_lower_bound"] = self.is_lower_bound
        return record

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Measurement":
        """Read what `to_record` wrote, in this release or an earlier one."""
        samples = record.get("samples")
        details: dict[str, Any] = {
            "returns": None if samples is None else np.array(samples),
            "broken_limits": tuple(record["broken_limits"]),
            "deterministic": record["deterministic"],
            "is_lower_bound": record["is_lower_bound"],
        }
        if record["exact"] is not None:
            return cls.exactly(record["exact"], **details)
        method = record.get("method", RETURNS)
        if record.get("rates") is not None:
            return cls(np.array(record["rates"]), method, is_rate=True, **details)
        return cls(np.array(samples), method, **details)


def in_one_unit(*measurements: Measurement) -> list[np.ndarray]:
    """Return figures that can be compared: all long-run rates if there are, or else all returns."""
    if all(each.is_rate for each in measurements):
        return [each.value for each in measurements]
    return [each.value if each.returns is None else each.returns for each in measurements]
