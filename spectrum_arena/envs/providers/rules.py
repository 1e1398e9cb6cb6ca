"""The providers' settings as the shared rules."""

from functools import lru_cache

from spectrum_arena.envs.interface import Interface
from spectrum_arena.envs.leasing.rules import Rules
from spectrum_arena.envs.leasing.settings import lease_of
from spectrum_arena.envs.providers.scenario import ProvidersScenario
from spectrum_arena.envs.quoting.rules import Terms, interface_of, pooled, rules_of_one


@lru_cache(maxsize=32)
def rules_by_seat(scenario: ProvidersScenario) -> list[Rules]:
    by_seat = []
    for each in scenario.providers:
        means, lease = (each.mean_busy, each.mean_idle), lease_of(each.lease_cost, each.channels)
        by_seat.append(rules_of_one(scenario, each.channels, means, lease))
    return by_seat


@lru_cache(maxsize=32)
def rules_for(scenario: ProvidersScenario) -> tuple[Rules, Terms]:
    summary = scenario.observation == "summary"
    return pooled(scenario, rules_by_seat(scenario), summary, names_seat=not scenario.equal)


def interface_for(scenario: ProvidersScenario) -> Interface:
    return interface_of(rules_for(scenario)[1])
