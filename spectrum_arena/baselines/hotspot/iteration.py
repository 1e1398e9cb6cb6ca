"""Policy iteration for the long-run average reward."""

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena.baselines.hotspot.earnings import Earnings
from spectrum_arena.baselines.hotspot.evaluation import relative_values
from spectrum_arena.baselines.leasing_chain import Chain
from spectrum_arena.baselines.markov import tie_between

_MAX_IMPROVEMENTS = 1000  # a few dozen are enough, unless rounding error makes a cycle


def best_policy(chain: Chain, earnings: Earnings, start: np.ndarray | None = None) -> np.ndarray:
    """Return the deterministic policy that earns most, among those that the chain allows."""
    first_option = np.flatnonzero(np.diff(chain.decision, prepend=-1))
    options = np.arange(len(chain.decision))
    barred = np.where(chain.allowed, 0.0, -np.inf)
    # By default, start by admitting everyone and evicting at the lowest refund.
    has_choice = np.bincount(chain.decision) > 1
    chosen = first_option + has_choice if start is None else np.flatnonzero(start)
    solved = None
    for step in range(_MAX_IMPROVEMENTS):
        policy = np.zeros(len(options))
        policy[chosen] = 1
        solved = relative_values(chain, policy, earnings.income, earnings.costs, solved)
        worth = chain.outcomes @ np.append(0, solved[1:]) - earnings.costs + barred
        best = np.maximum.reduceat(worth, first_option)
        better = best > worth[chosen] + tie_between(best, earnings.stake, step)
        if not better.any():
            return policy
        winners = np.where(worth == best[chain.decision], options, len(options))
        chosen = np.where(better, np.minimum.reduceat(winners, first_option), chosen)
    raise UnsolvedError(
        "policy iteration did not settle; the scenario's rates or prices differ by too many "
        "orders of magnitude"
    )
