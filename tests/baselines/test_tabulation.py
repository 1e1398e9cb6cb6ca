"""An exact figure is given only for a policy that plays by its table."""

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.baselines import providers, smdp


class Tiring:
    """The expert for some calls, counted afresh in each episode or else once; then it refuses."""

    def __init__(self, scenario, calls, afresh=True):
        self.expert, self.calls, self.afresh, self.made = sa.baseline(scenario), calls, afresh, 0

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        self.made = 1 if self.afresh and episode_start.all() else self.made + 1
        actions = self.expert.probabilities(observation).argmax(axis=1)
        return actions if self.made <= self.calls else 0 * actions, None


class Grudging:
    """Quotes the highest level, until it sees a rival serve anyone; then the lowest."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        if episode_start.all():
            self.provoked = np.zeros(len(observation), bool)
        actions = np.where(self.provoked, 1, 0)
        self.provoked |= observation[:, 5:7].any(axis=1)
        return actions, None


class Coin:
    def __init__(self, actions, stated, true):
        self.table, self.true = np.append([1 - stated, stated], np.zeros(actions - 2)), true
        self.rng = np.random.default_rng(0)

    def probabilities(self, observations):
        return np.tile(self.table, (len(observations), 1))

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return (self.rng.random(len(observation)) < self.true).astype(int), None


@pytest.mark.parametrize("afresh", [True, False])
def test_memory_in_an_attribute_gets_no_exact_score(afresh):
    scenario = sa.load("hotspot-small", max_cycles=100)
    result = sa.evaluate(scenario, Tiring(scenario, 20, afresh), 20)
    assert result.score < 0 and result.exact is None and result.exact_score is None
    with pytest.raises(sa.InputError, match="without memory"):
        smdp.evaluate_exactly(scenario, Tiring(scenario, 20, afresh))
    assert sa.evaluate(scenario, Tiring(scenario, np.inf), 20).exact_score == pytest.approx(1)


def test_limits_are_judged_by_what_is_played():
    scenario = sa.load("hotspot-qos", max_cycles=100)
    assert "blocking_0" in sa.evaluate(scenario, Tiring(scenario, 5), 20).broken_limits


@pytest.mark.filterwarnings("ignore:only a lower bound")
@pytest.mark.parametrize("name", ["hotspot-small", "providers-duopoly"])
def test_nor_is_its_exploitability_exact(name):
    scenario = sa.load(name, max_cycles=50)
    found = train.exploitability(scenario, Tiring(scenario, 5), episodes=4, steps=0)
    assert found.method == "lower bound"


def test_a_grudge_shows_though_equals_never_provoke_it():
    scenario = sa.load("providers-duopoly", max_cycles=50)
    with pytest.raises(sa.InputError, match="without memory"):
        providers.best_response(scenario, Grudging(), 0)


@pytest.mark.parametrize(("true", "exact"), [(0.7, True), (0.6, False)])
def test_probabilities_must_be_those_of_the_actions(true, exact):
    actions = sa.gym_env("hotspot-small").action_space.n
    result = sa.evaluate("hotspot-small", Coin(actions, 0.7, true), 10, max_cycles=200)
    assert (result.exact is not None) == exact


def test_a_policy_that_never_samples_is_scored_by_its_actions():
    scenario = sa.load("hotspot-small")
    actions = sa.gym_env(scenario).action_space.n
    always = smdp.evaluate_exactly(scenario, Coin(actions, 1.0, 1))
    assert smdp.evaluate_exactly(scenario, Coin(actions, 0.7, 1)) == always
