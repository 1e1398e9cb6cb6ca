"""The mesh's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import ONE_SHOT, SHORT_EPISODES, Recipe
from spectrum_arena.envs.mesh import UnseenAdmissionScenario
from spectrum_arena.envs.mesh.scenario import AdmissionScenario, SealedBids

_SHARED_WEIGHTS = {
    "network": "set",
    "net_arch": [32, 32],
    "gamma": 1.0,
    "gae_lambda": 0.9,
    "ent_coef": 0.003,
    "slots": 128,
    "n_steps": 16,
    "n_epochs": 2,
    "batch_size": 256,
}


def for_sealed_bids(scenario: SealedBids) -> Recipe:
    return Recipe("ppo", 300_000, ONE_SHOT | {"net_arch": [32, 32]}, episodes=500)


def for_admission(scenario: AdmissionScenario) -> Recipe:
    settings = SHORT_EPISODES | {"ent_coef": 0.01}
    return Recipe("maskable-ppo", 400_000, settings, curve_episodes=500, episodes=2000)


def for_unseen_admission(scenario: UnseenAdmissionScenario) -> Recipe:
    plain = Recipe("maskable-ppo", 400_000, dict(SHORT_EPISODES), curve_episodes=200, episodes=2000)
    return replace(plain, steps=1_000_000, settings=_SHARED_WEIGHTS, fallback=plain)
