"""Small random games between providers, and policies to play them."""

import numpy as np

import spectrum_arena as sa
from spectrum_arena.envs import Policy
from spectrum_arena.envs.policy import MixedPolicy
from spectrum_arena.envs.providers import ProvidersSimulator
from spectrum_arena.envs.providers.rules import rules_for
from spectrum_arena.envs.quoting.rules import events_of


def random_game(seed, providers=2, **changes):
    rng = np.random.default_rng(seed)

    def draw(low=0.5, high=3):
        return float(rng.uniform(low, high))

    sites = [
        {
            "channels": 1 + (seat + seed) % 2,
            "mean_busy": draw(),
            "mean_idle": draw(),
            "lease_cost": draw(),
        }
        for seat in range(providers)
    ]
    classes = [
        {
            "bandwidth": width,
            "arrival_rate": {"peak": draw(2, 5), "price_sensitivity": draw(0, 0.6)},
            "service_rate": draw(),
            "price": draw(),
            "refund": draw(),
        }
        for width in (1, 2 + seed % 2)
    ]
    settings = {"providers": sites, "classes": classes, "price_levels": [1.6, 1, draw(0.3, 0.9)]}
    settings |= {"model": "providers", "channel_capacity": 2 + seed % 2, "loyalty": draw(0.1, 1)}
    return sa.load(settings | changes)


class Whimsical(MixedPolicy):
    """Depends on all that it sees, and takes masked actions too."""

    def __init__(self, scenario, seed):
        super().__init__(ProvidersSimulator.interface_for(scenario))
        size = (*self.interface.observation_space.shape, self.interface.action_space.n)
        self.weights = np.random.default_rng(seed).normal(size=size)

    def probabilities(self, observations):
        weights = np.exp(observations @ self.weights)
        return weights / weights.sum(axis=1, keepdims=True)


class FixedLevels(Policy):
    """By default with random evictions."""

    repeatable = True

    def __init__(self, scenario, levels, eviction=0):
        super().__init__(ProvidersSimulator.interface_for(scenario))
        self.terms = rules_for(scenario)[1]
        self.actions = np.array(
            [*(1 + scenario.price_levels.index(each) for each in levels), eviction]
        )

    def act(self, observations, context):
        return self.actions[events_of(self.terms, observations)]
