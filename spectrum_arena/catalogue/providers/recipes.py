"""The providers' training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import CHEAP_STEPS, CUSTOMERS, Recipe, longer
from spectrum_arena.catalogue.tracks import COMPETE, COOPERATE
from spectrum_arena.envs.providers import ProvidersScenario

_QUICK = Recipe("maskable-ppo", 5_000_000, CUSTOMERS, curve_episodes=16, episodes=200)
_SELFISH = CHEAP_STEPS | {
    "gamma": 0.998,
    "gae_lambda": 0.0,
    "ent_coef": 0.05,
    "group_size": 4,
    "learning_rate": 6e-3,
    "batch_size": 8192,
}


def tuned(scenario: ProvidersScenario) -> Recipe:
    tracks = {
        # The likeliest quotes are less exploitable than sampled ones.
        COMPETE: longer(_QUICK, 32_000_000, _SELFISH | {"ent_coef": 0.07, "randomised": False}),
        COOPERATE: longer(_QUICK, 24_000_000, CHEAP_STEPS | {"ent_coef": 0.02}),
    }
    return replace(longer(_QUICK, 32_000_000, _SELFISH), tracks=tracks)
