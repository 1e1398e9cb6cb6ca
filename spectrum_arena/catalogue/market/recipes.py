"""The market's training defaults."""

from dataclasses import replace

from spectrum_arena.catalogue.recipe import Recipe, longer
from spectrum_arena.catalogue.tracks import COOPERATE
from spectrum_arena.envs.market import MarketScenario

_TRADING = {"gamma": 0.6, "gae_lambda": 0.3, "log_std_init": -0.5, "slots": 128, "batch_size": 1024}
_SMALL = Recipe("ppo", 600_000, _TRADING, episodes=300)
# A step among 99 experts costs twenty times one of `market-small`.
_LARGE = Recipe(
    "ppo",
    60_000,
    _TRADING | {"slots": 32, "batch_size": 256, "learning_rate": 1e-3},
    curve_episodes=2,
    episodes=40,
)
# A short-sighted learner sells everything that it owns.
_PERMANENT_SALES = {"gamma": 0.99, "gae_lambda": 0.95, "learning_rate": 3e-4}


_SHARED_WEIGHTS = {
    "network": "set",
    "gamma": 0.6,
    "gae_lambda": 0.3,
    "log_std_init": -1.0,
    "n_steps": 16,
    "n_epochs": 2,
    "batch_size": 400,
}
# With the mean reward alone, a trader can't see what it adds, and many runs never learn to trade.
_TEAM = {
    "reward_sharing": 0.97,
    "group_size": 8,
    "gamma": 0.5,
    "gae_lambda": 0.8,
    "log_std_init": -1.5,
    "learning_rate": 6e-3,
    "slots": 512,
    "batch_size": 1024,
    "net_arch": [32, 32],
}
_CROWD = {
    "reward_sharing": 0.9,
    "group_size": 4,
    "gamma": 0.5,
    "gae_lambda": 0.5,
    "log_std_init": -1.3,
    "learning_rate": 4e-3,
    "slots": 400,
    "n_steps": 8,
    "n_epochs": 1,
    "net_arch": [16, 16],
}
_HOARDING = {
    "gamma": 0.97,
    "gae_lambda": 0.8,
    "learning_rate": 2e-3,
    "slots": 64,
    "n_steps": 50,
    "n_epochs": 3,
}


def tuned(scenario: MarketScenario) -> Recipe:
    large = scenario.users * scenario.channels > 1000
    plain = _LARGE if large else _SMALL
    # With more of the seats, the learners would change the prices that they meet.
    seating: dict[str, float] = {
        "learners": min(max(scenario.users // 4, 1), 100),
        "slots": 100 if large else 256,
    }
    steps = 1_500_000 if large else 1_000_000
    if scenario.tenure == "permanent":
        plain = replace(plain, settings=plain.settings | _PERMANENT_SALES)
        seating, steps = _HOARDING | {"learners": min(max(scenario.users // 12, 1), 64)}, 1_000_000
    if scenario.sampled:  # correlations belong to no one channel
        return plain
    alone = replace(plain, steps=steps, settings=_SHARED_WEIGHTS | seating, fallback=plain)
    if scenario.tenure == "permanent":
        return alone
    together = (2_500_000, _CROWD) if large else (6_000_000, _TEAM)
    return replace(alone, tracks={COOPERATE: longer(alone, *together)})
