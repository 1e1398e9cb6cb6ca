"""The regret of each admission and eviction, from the optimal action values."""

from functools import partial

import numpy as np

from spectrum_arena.baselines.hotspot import evaluation
from spectrum_arena.baselines.hotspot.earnings import earnings_for
from spectrum_arena.baselines.hotspot.iteration import best_policy
from spectrum_arena.baselines.hotspot.seasons import seen_keys
from spectrum_arena.baselines.leasing_chain import Chain
from spectrum_arena.baselines.regrets import Regrets
from spectrum_arena.envs.hotspot import HotspotScenario


def optimal_values(scenario: HotspotScenario) -> tuple[np.ndarray, np.ndarray]:
    """Return the optimal policy without limits, and each option's value. It knows the season."""
    chain = evaluation.chain_for(scenario)
    earnings = earnings_for(scenario, chain)
    policy = best_policy(chain, earnings)
    values = evaluation.relative_values(chain, policy, earnings.income, earnings.costs, None)
    return policy, chain.outcomes @ np.append(0, values[1:]) - earnings.costs


def regrets_for(scenario: HotspotScenario) -> Regrets:
    """Return the regrets against the optimum without limits, for exponential periods.

    A random eviction need not be minimal, so it can have a negative regret.
    """
    chain = evaluation.chain_for(scenario)
    policy, option_values = optimal_values(scenario)
    best_values = chain.by_decision(policy) @ option_values
    option_regrets = best_values[chain.decision] - option_values
    optimum = earnings_for(scenario, chain).rate(*evaluation.long_run_rates(chain, policy))
    option_counts = np.bincount(chain.decision)
    return Regrets(partial(_look_up, chain, option_counts, option_regrets), optimum)


def _look_up(
    chain: Chain,
    option_counts: np.ndarray,
    option_regrets: np.ndarray,
    observations: np.ndarray,
    actions: np.ndarray,
) -> np.ndarray:
    keys = seen_keys(chain.rules, chain.numbering, len(chain.seasons), observations)
    decisions = np.searchsorted(chain.decision_keys, keys)
    first_options = np.searchsorted(chain.decision, decisions)
    played = np.minimum(actions, option_counts[decisions] - 1)  # a masked action repeats the last
    return option_regrets[first_options + played]
