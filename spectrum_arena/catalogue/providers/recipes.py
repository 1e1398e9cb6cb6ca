"""The providers' training defaults."""

from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.envs.providers import ProvidersScenario

_SETTINGS = {
    "gamma": 0.98,
    "gae_lambda": 0.5,
    "ent_coef": 0.01,
    "learning_rate": 6e-3,
    "n_epochs": 2,
    "slots": 512,
    "batch_size": 4096,
    "net_arch": [32, 32],
}


def tuned(scenario: ProvidersScenario) -> Recipe:
    return Recipe("maskable-ppo", 3_000_000, _SETTINGS, curve_episodes=16, episodes=200)
