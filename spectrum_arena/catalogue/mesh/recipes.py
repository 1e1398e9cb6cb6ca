"""The mesh's training defaults."""

from spectrum_arena.catalogue.recipe import ONE_SHOT, SHORT_EPISODES, Recipe
from spectrum_arena.envs.mesh import UnseenAdmissionScenario
from spectrum_arena.envs.mesh.scenario import AdmissionScenario, SealedBids


def for_sealed_bids(scenario: SealedBids) -> Recipe:
    return Recipe("ppo", 300_000, ONE_SHOT | {"net_arch": [32, 32]}, episodes=500)


def for_admission(scenario: AdmissionScenario) -> Recipe:
    settings = SHORT_EPISODES | {"ent_coef": 0.01}
    return Recipe("maskable-ppo", 400_000, settings, curve_episodes=500, episodes=2000)


def for_unseen_admission(scenario: UnseenAdmissionScenario) -> Recipe:
    return Recipe("maskable-ppo", 400_000, dict(SHORT_EPISODES), curve_episodes=200, episodes=2000)
