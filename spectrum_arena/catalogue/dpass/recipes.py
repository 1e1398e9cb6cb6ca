"""D-Pass's training defaults."""

from spectrum_arena.catalogue.recipe import ONE_SHOT, SHORT_EPISODES, Recipe
from spectrum_arena.envs.dpass import OperatorScenario, PurchaseScenario, ServerScenario

# Without a discount, the learner bids timidly and never finds that locking early pays.
_CONTINUOUS_BIDS = SHORT_EPISODES | {"gamma": 0.7, "gae_lambda": 0.9, "log_std_init": -0.5}


def for_operators(scenario: OperatorScenario) -> Recipe:
    if scenario.actions == "continuous":
        return Recipe("ppo", 1_000_000, _CONTINUOUS_BIDS, curve_episodes=500, episodes=5000)
    return Recipe("ppo", 800_000, SHORT_EPISODES, curve_episodes=500, episodes=5000)


def for_the_server(scenario: ServerScenario) -> Recipe:
    settings = ONE_SHOT | {"batch_size": 1024, "log_std_init": -1.4, "net_arch": [64, 64, 64]}
    return Recipe("ppo", 800_000, settings, episodes=200)


def for_buyers(scenario: PurchaseScenario) -> Recipe:
    settings = {"gamma": 0.0, "n_steps": 16, "batch_size": 512, "ent_coef": 0.05}
    return Recipe("ppo", 400_000, settings, curve_episodes=300, episodes=2000)
