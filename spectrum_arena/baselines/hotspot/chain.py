"""A hotspot's chain, if it is small enough to solve."""

from functools import lru_cache

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.leasing_chain import Chain, build_chain, count_states
from spectrum_arena.envs.hotspot import HotspotScenario
from spectrum_arena.envs.hotspot.rules import rules_for

MAX_STATES = 200_000


def check_size(scenario: HotspotScenario) -> None:
    states = count_states(rules_for(scenario))
    if states > MAX_STATES:
        raise TooLargeError(
            f"{scenario.name}: {states:,.0f} states is past the exact solver's limit of "
            f"{MAX_STATES:,}; use fewer channels or classes, or give channels the same means"
        )


@lru_cache(maxsize=2)
def chain_for(scenario: HotspotScenario) -> Chain:
    check_size(scenario)
    return build_chain(rules_for(scenario))
