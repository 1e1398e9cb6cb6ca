"""The providers' settings as the shared rules."""

from functools import lru_cache

from spectrum_arena.envs.interface import Interface
from spectrum_arena.envs.leasing.rules import Rules
from spectrum_arena.envs.leasing.settings import lease_of
from spectrum_arena.envs.providers.scenario import ProvidersScenario
from spectrum_arena.envs.quoting.rules import Terms, interface_of, pool_rules, rules_of_one


@lru_cache(maxsize=32)
def rules_by_seat(scenario: ProvidersScenario) -> list[Rules]:
    """Return each provider's rules, as if it were alone."""
    by_seat = []
    for each in scenario.providers:
        means = (each.mean_busy, each.mean_idle)
        lease = lease_of(each.lease_cost, each.channels)
        by_seat.append(rules_of_one(scenario, each.channels, means, lease))
    return by_seat


@lru_cache(maxsize=32)
def rules_for(scenario: ProvidersScenario) -> tuple[Rules, Terms]:
    """Return the rules over all providers' channels, and the terms of their competition."""
    summary = scenario.observation == "summary"
    return pool_rules(scenario, rules_by_seat(scenario), summary, names_seat=not scenario.equal)


def interface_for(scenario: ProvidersScenario) -> Interface:
    """Return the scenario's agents, spaces and infos."""
    return interface_of(rules_for(scenario)[1])
