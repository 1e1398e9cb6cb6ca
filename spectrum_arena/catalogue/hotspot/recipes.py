"""The hotspot's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.envs.hotspot import HotspotScenario

_SETTINGS = {
    "gamma": 0.98,
    "gae_lambda": 0.5,
    "ent_coef": 0.02,  # with less, it settles early on near-tied choices
    "learning_rate": 8e-3,
    "n_epochs": 3,
    "net_arch": [32, 32],
}

_MEMORYLESS = {
    "gamma": 0.99,
    "gae_lambda": 0.1,
    "ent_coef": 0.05,
    "learning_rate": 6e-3,
    "slots": 512,
    "batch_size": 4096,
    "n_epochs": 2,
    "net_arch": [64, 64],
}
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
    return Recipe("maskable-ppo", 3_000_000, _SETTINGS, curve_episodes=16, episodes=2000)
