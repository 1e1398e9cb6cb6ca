"""D-Pass's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import GROUPS, ONE_SHOT, SHORT_EPISODES, Recipe, longer
from spectrum_arena.catalogue.tracks import COMPETE
from spectrum_arena.envs.dpass import (
    OperatorScenario,
    PurchaseScenario,
    ServerScenario,
    ServerSimulator,
)

# Without a discount, the learner bids timidly and never finds that locking early pays.
_CONTINUOUS_BIDS = SHORT_EPISODES | {"gamma": 0.7, "gae_lambda": 0.9, "log_std_init": -0.5}
_SPLITS = GROUPS | {
    "menu": True,
    "group_size": 16,
    "ent_coef": 0.15,
    "slots": 1024,
    "n_steps": 8,
    "n_epochs": 2,
    "net_arch": [128, 128],
}
_PURCHASES = GROUPS | {
    "ent_coef": 0.1,
    "slots": 1024,
    "n_steps": 8,
    "n_epochs": 1,
    "batch_size": 1024,
    "net_arch": [128, 128],
}
_DEAR = 2.1  # F + V·W, just over sps-paper's; a higher cost may call for holding units back
_SHIPPED_DRAWS = 10_000


def for_operators(scenario: OperatorScenario) -> Recipe:
    if scenario.actions == "continuous":
        return Recipe("ppo", 1_000_000, _CONTINUOUS_BIDS, curve_episodes=500, episodes=5000)
    return Recipe("ppo", 800_000, SHORT_EPISODES, curve_episodes=500, episodes=5000)


def for_the_server(scenario: ServerScenario) -> Recipe:
    settings = ONE_SHOT | {"batch_size": 1024, "log_std_init": -1.4, "net_arch": [64, 64, 64]}
    gaussian = Recipe("ppo", 800_000, settings, episodes=200)
    costs = (op.fixed_cost + op.bandwidth_price * scenario.bandwidth for op in scenario.operators)
    if max(costs) > _DEAR or not ServerSimulator.interface_for(scenario).menu:
        return gaussian
    return longer(gaussian, 3_500_000, _SPLITS)


def for_buyers(scenario: PurchaseScenario) -> Recipe:
    settings = {"gamma": 0.0, "n_steps": 16, "batch_size": 512, "ent_coef": 0.05}
    quick = Recipe("ppo", 400_000, settings, curve_episodes=300, episodes=2000)
    # A learner memorises the shipped pool. Among experts, each new draw costs an equilibrium.
    larger, fresh = ({"train_on": {"training_draws": draws}} for draws in (30_000, None))
    if scenario.training_draws != _SHIPPED_DRAWS:
        larger = fresh = {}
    rivalry = _PURCHASES | fresh | {"ent_coef": 0.4, "n_epochs": 2}
    tracks = {COMPETE: longer(quick, 4_000_000, rivalry)}
    return replace(longer(quick, 2_500_000, _PURCHASES | larger), tracks=tracks)
