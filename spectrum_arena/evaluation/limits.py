"""Checks a policy's metrics against a scenario's limits on quality of service."""

from collections.abc import Mapping

from spectrum_arena._support.estimates import Estimate
from spectrum_arena.envs import Scenario

_TOLERANCE = 1e-7


def broken_limits(scenario: Scenario, metrics: Mapping[str, float | Estimate]) -> tuple[str, ...]:
    """Name the limits that are broken. An estimate breaks one only if its whole interval does."""
    broken = []
    for name, limit in scenario.limits.items():
        metric = metrics[name]
        at_least = metric.low if isinstance(metric, Estimate) else metric
        if at_least > limit + _TOLERANCE:
            broken.append(name)
    return tuple(broken)
