"""The economy's training defaults."""

from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.envs.economy import EconomyScenario

_SETTINGS = {
    "gamma": 0.99,
    "gae_lambda": 0.3,
    "ent_coef": 0.03,  # with less, it settles early between near-tied levels
    "learning_rate": 6e-3,
    "n_epochs": 2,
    "slots": 512,
    "batch_size": 4096,
    "net_arch": [64, 64],
}


def tuned(scenario: EconomyScenario) -> Recipe:
    return Recipe("maskable-ppo", 5_000_000, _SETTINGS, curve_episodes=16, episodes=200)
