"""The hotspot's training defaults."""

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


def tuned(scenario: HotspotScenario) -> Recipe:
    if scenario.memoryless:
        return Recipe("maskable-ppo", 1_500_000, _SETTINGS, curve_episodes=16)
    return Recipe("maskable-ppo", 3_000_000, _SETTINGS, curve_episodes=16, episodes=2000)
