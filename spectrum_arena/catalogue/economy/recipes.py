"""The economy's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import CHEAP_STEPS, CUSTOMERS, Recipe, longer
from spectrum_arena.catalogue.tracks import COMPETE
from spectrum_arena.envs.economy import EconomyScenario

_QUICK = Recipe("maskable-ppo", 5_000_000, CUSTOMERS, curve_episodes=16, episodes=200)
# A lease is paid at once and earns later, so any discount makes for low bids. With less entropy,
# a learner may stop bidding before it has learned to quote.
_PATIENT = CHEAP_STEPS | {"gamma": 0.9995, "group_size": 4, "ent_coef": 0.12}


def tuned(scenario: EconomyScenario) -> Recipe:
    mixed_bids = scenario.pricing == "pay-as-bid"
    rivalry = {"ent_coef": 0.2 if mixed_bids else 0.1, "randomised": mixed_bids}
    tracks = {COMPETE: longer(_QUICK, 22_000_000, _PATIENT | rivalry)}
    return replace(longer(_QUICK, 20_000_000, _PATIENT), tracks=tracks)
