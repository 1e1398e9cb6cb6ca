"""D-Pass's recipes."""

from spectrum_arena.catalogue.recipe import SHORT, Recipe, RecipeTable, with_settings
from spectrum_arena.catalogue.tracks import COMPETE, CONTROL
from spectrum_arena.envs.dpass import (
    OperatorScenario,
    PurchaseScenario,
    ServerScenario,
    ServerSimulator,
)

_ASSISTED_BIDS = Recipe(
    algorithm="ppo",
    steps=800_000,
    settings={
        "gamma": 1.0,
        "n_steps": 32,
        "batch_size": 1024,
    },
    curve_episodes=500,
    episodes=5000,
)
# Without a discount, the learner bids timidly and never finds that locking early pays.
_CONTINUOUS_BIDS = Recipe(
    algorithm="ppo",
    steps=1_000_000,
    settings={
        "gamma": 0.7,
        "n_steps": 32,
        "batch_size": 1024,
        "gae_lambda": 0.9,
        "log_std_init": -0.5,
    },
    curve_episodes=500,
    episodes=5000,
)
_SERVER_SPLITS = Recipe(
    algorithm="ppo",
    steps=3_500_000,
    settings={
        "gamma": 0.0,
        "n_steps": 8,
        "batch_size": 1024,
        "net_arch": [128, 128],
        "group_size": 16,
        "falling_entropy": True,
        "standardise": True,
        "menu": True,
        "ent_coef": 0.15,
        "slots": 1024,
        "n_epochs": 2,
    },
    curve_episodes=32,
    episodes=200,
)
_SERVER_AMOUNTS = Recipe(
    algorithm="ppo",
    steps=800_000,
    settings={
        "gamma": 0.0,
        "log_std_init": -1.4,
        "n_steps": 32,
        "batch_size": 1024,
        "net_arch": [64, 64, 64],
    },
    curve_episodes=32,
    episodes=200,
)
_PURCHASES = Recipe(
    algorithm="ppo",
    steps=2_500_000,
    settings={
        "gamma": 0.0,
        "n_steps": 8,
        "batch_size": 1024,
        "ent_coef": 0.1,
        "group_size": 8,
        "falling_entropy": True,
        "standardise": True,
        "slots": 1024,
        "n_epochs": 1,
        "net_arch": [128, 128],
    },
    curve_episodes=300,
    episodes=2000,
)
_PURCHASES_COMPETE = Recipe(
    algorithm="ppo",
    steps=4_000_000,
    settings={
        "gamma": 0.0,
        "n_steps": 8,
        "batch_size": 1024,
        "ent_coef": 0.4,
        "group_size": 8,
        "falling_entropy": True,
        "standardise": True,
        "slots": 1024,
        "n_epochs": 2,
        "net_arch": [128, 128],
    },
    curve_episodes=300,
    episodes=2000,
)
_PURCHASES_SHORT = Recipe(
    algorithm="ppo",
    steps=400_000,
    settings={
        "gamma": 0.0,
        "n_steps": 16,
        "batch_size": 512,
        "ent_coef": 0.05,
    },
    curve_episodes=300,
    episodes=2000,
)
_SHIPPED_DRAWS = 10_000
_PAPERS_COST = 2.0  # an operator's F + V·W in sps-paper


@RecipeTable
def for_operators(scenario: OperatorScenario) -> dict[str, Recipe]:
    """Return the recipe for the operators' kind of action."""
    if scenario.actions == "continuous":
        return {CONTROL: _CONTINUOUS_BIDS}
    return {CONTROL: _ASSISTED_BIDS}


@RecipeTable
def for_the_server(scenario: ServerScenario) -> dict[str, Recipe]:
    """Return the server's recipes.

    A menu's splits hand out every unit. That suits the paper's costs, but at higher ones it may pay
    to hold units back, so there the server learns amounts.
    """
    cost = max(
        operator.fixed_cost + operator.bandwidth_price * scenario.bandwidth
        for operator in scenario.operators
    )
    if ServerSimulator.interface_for(scenario).menu and round(cost, 9) <= _PAPERS_COST:
        return {CONTROL: _SERVER_SPLITS, SHORT: _SERVER_AMOUNTS}
    return {CONTROL: _SERVER_AMOUNTS}


@RecipeTable
def for_buyers(scenario: PurchaseScenario) -> dict[str, Recipe]:
    """Return the buyers' recipes. A pool of draws that the user chose is trained on as it is."""
    control = _PURCHASES
    compete = _PURCHASES_COMPETE
    if scenario.training_draws == _SHIPPED_DRAWS:
        # A learner memorises the shipped pool. Among experts, each new draw costs an equilibrium.
        control = with_settings(control, train_on={"training_draws": 30_000})
        compete = with_settings(compete, train_on={"training_draws": None})
    return {CONTROL: control, COMPETE: compete, SHORT: _PURCHASES_SHORT}
