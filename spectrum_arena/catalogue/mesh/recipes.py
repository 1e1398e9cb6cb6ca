"""The mesh's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import GROUPS, ONE_SHOT, SHORT_EPISODES, Recipe, longer
from spectrum_arena.envs.mesh import UnseenAdmissionScenario
from spectrum_arena.envs.mesh.scenario import AdmissionScenario, SealedBids

_ONE_NETWORK = GROUPS | {
    "group_size": 16,
    "gae_lambda": 1.0,
    "ent_coef": 0.1,
    "slots": 1024,
    "n_steps": 8,
    "n_epochs": 2,
    "net_arch": [128, 128],
}
_MESSAGES = {
    "network": "set",
    "net_arch": [24, 24],
    "gamma": 1.0,
    "gae_lambda": 1.0,
    "ent_coef": 0.02,
    "falling_entropy": True,
    "learning_rate": 6e-3,
    "n_steps": 16,
    "n_epochs": 1,
    "batch_size": 256,
}


def for_sealed_bids(scenario: SealedBids) -> Recipe:
    return Recipe("ppo", 300_000, ONE_SHOT | {"net_arch": [32, 32]}, episodes=500)


def for_admission(scenario: AdmissionScenario) -> Recipe:
    settings = SHORT_EPISODES | {"ent_coef": 0.01}
    quick = Recipe("maskable-ppo", 400_000, settings, curve_episodes=500, episodes=2000)
    return longer(quick, 6_000_000, _ONE_NETWORK)


def for_unseen_admission(scenario: UnseenAdmissionScenario) -> Recipe:
    plain = Recipe("maskable-ppo", 400_000, dict(SHORT_EPISODES), curve_episodes=200, episodes=2000)
    return longer(replace(plain, settings=_MESSAGES, fallback=plain), 1_200_000, {"group_size": 8})
