"""The hotspot's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import CHEAP_STEPS, CUSTOMERS, Recipe, longer
from spectrum_arena.envs.hotspot import HotspotScenario

_SETTINGS = {
    "gamma": 0.98,
    "gae_lambda": 0.5,
    "ent_coef": 0.02,  # with less, it settles early on near-tied choices
    "learning_rate": 8e-3,
    "n_epochs": 3,
    "net_arch": [32, 32],
}

_MEMORYLESS = CUSTOMERS | {"gae_lambda": 0.1, "ent_coef": 0.05}
_AGED = CHEAP_STEPS | {"gamma": 0.99, "gae_lambda": 0.2, "ent_coef": 0.06}
# The policy that is kept samples its actions, so entropy costs it profit.
_UNDER_LIMITS = {"keep_limits": True, "ent_coef": 0.007, "gamma": 0.99, "gae_lambda": 0.3}


def tuned(scenario: HotspotScenario) -> Recipe:
    if scenario.limits:
        return Recipe("maskable-ppo", 3_000_000, _SETTINGS | _UNDER_LIMITS, curve_episodes=16)
    if scenario.memoryless:
        quick = Recipe("maskable-ppo", 1_500_000, _SETTINGS, curve_episodes=16)
        # Its few large updates end higher, and start slower.
        return replace(
            quick, steps=3_000_000, settings=_MEMORYLESS, fallback=quick, least_steps=2_000_000
        )
    quick = Recipe("maskable-ppo", 3_000_000, _SETTINGS, curve_episodes=16, episodes=2000)
    return longer(quick, 20_000_000, _AGED)
