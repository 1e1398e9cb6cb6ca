"""The hotspot's baseline policies."""

import numpy as np

from spectrum_arena.baselines.hotspot.seasons import seen_keys
from spectrum_arena.baselines.leasing_chain import Chain
from spectrum_arena.envs import Context, Interface, Policy
from spectrum_arena.envs.hotspot import HotspotScenario, HotspotSimulator
from spectrum_arena.envs.hotspot.rules import rules_for
from spectrum_arena.envs.leasing.rules import ADMIT, EVICT_AT_RANDOM, VACATION, decode
from spectrum_arena.envs.policy import MixedPolicy


class CompleteSharing(Policy):
    """This policy admits whoever fits, and evicts random customers until the rest fit.

    Args:
        scenario: The hotspot in which the policy acts.
    """

    repeatable = True

    def __init__(self, scenario: HotspotScenario) -> None:
        super().__init__(HotspotSimulator.interface_for(scenario))
        self._rules = rules_for(scenario)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        events = decode(self._rules, observations)[2]
        fits = self.interface.masks(observations)[:, ADMIT]
        return np.where((events != VACATION) & fits, ADMIT, EVICT_AT_RANDOM)


class TablePolicy(MixedPolicy):
    """This policy looks up the solver's distribution over actions at each decision."""

    def __init__(self, interface: Interface, chain: Chain, policy: np.ndarray) -> None:
        super().__init__(interface)
        self._rules = chain.rules
        self._numbering = chain.numbering
        self._seasons = len(chain.seasons)
        self._keys = chain.decision_keys
        self._table = np.zeros((len(self._keys), chain.rules.actions))
        self._table[chain.decision, chain.action] = policy

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        keys = seen_keys(self._rules, self._numbering, self._seasons, observations)
        return self._table.take(np.searchsorted(self._keys, keys), axis=0, mode="clip")
