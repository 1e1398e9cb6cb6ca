"""The mesh's recipes."""

from spectrum_arena.catalogue.recipe import SHORT, Recipe, RecipeTable
from spectrum_arena.catalogue.tracks import CONTROL
from spectrum_arena.envs.mesh import UnseenAdmissionScenario
from spectrum_arena.envs.mesh.scenario import AdmissionScenario, SealedBids

_SEALED_BIDS = Recipe(
    algorithm="ppo",
    steps=300_000,
    settings={
        "gamma": 0.0,
        "log_std_init": -1.0,
        "n_steps": 32,
        "net_arch": [32, 32],
    },
    curve_episodes=32,
    episodes=500,
)
_ADMISSION = Recipe(
    algorithm="maskable-ppo",
    steps=6_000_000,
    settings={
        "gamma": 1.0,
        "n_steps": 8,
        "batch_size": 1024,
        "ent_coef": 0.1,
        "group_size": 16,
        "falling_entropy": True,
        "standardise": True,
        "gae_lambda": 1.0,
        "slots": 1024,
        "n_epochs": 2,
        "net_arch": [128, 128],
    },
    curve_episodes=500,
    episodes=2000,
)
_ADMISSION_SHORT = Recipe(
    algorithm="maskable-ppo",
    steps=400_000,
    settings={
        "gamma": 1.0,
        "n_steps": 32,
        "batch_size": 1024,
        "ent_coef": 0.01,
    },
    curve_episodes=500,
    episodes=2000,
)
_UNSEEN = Recipe(
    algorithm="maskable-ppo",
    steps=1_200_000,
    settings={
        "network": "set",
        "net_arch": [24, 24],
        "gamma": 1.0,
        "gae_lambda": 1.0,
        "ent_coef": 0.02,
        "falling_entropy": True,
        "learning_rate": 0.006,
        "n_steps": 16,
        "n_epochs": 1,
        "batch_size": 256,
        "group_size": 8,
    },
    curve_episodes=200,
    episodes=2000,
)
_UNSEEN_SHORT = Recipe(
    algorithm="maskable-ppo",
    steps=400_000,
    settings={
        "gamma": 1.0,
        "n_steps": 32,
        "batch_size": 1024,
    },
    curve_episodes=200,
    episodes=2000,
)


@RecipeTable
def for_sealed_bids(scenario: SealedBids) -> dict[str, Recipe]:
    """Return the recipe for a bidder in a sealed auction."""
    return {CONTROL: _SEALED_BIDS}


@RecipeTable
def for_admission(scenario: AdmissionScenario) -> dict[str, Recipe]:
    """Return the recipes for admitting sessions to one network."""
    return {CONTROL: _ADMISSION, SHORT: _ADMISSION_SHORT}


@RecipeTable
def for_unseen_admission(scenario: UnseenAdmissionScenario) -> dict[str, Recipe]:
    """Return the recipes for admitting sessions to networks that training never saw."""
    return {CONTROL: _UNSEEN, SHORT: _UNSEEN_SHORT}
