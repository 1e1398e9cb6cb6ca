"""A scenario's objective as a rate in each state of the chain, and a cost for each option."""

from typing import NamedTuple

import numpy as np

from spectrum_arena.baselines.leasing_chain import Chain
from spectrum_arena.baselines.leasing_weights import weights_for
from spectrum_arena.envs.hotspot import HotspotScenario


class Earnings(NamedTuple):
    """Earnings are what the solver maximises. Without weights, they are the profit.

    Attributes:
        income: What each state earns per unit time.
        costs: What each option costs.
        fixed: What time and arrivals add to the income. No policy changes its mean, so the solver
            leaves it out, where it could only drown the rest in rounding.
        stake: The most that one customer is worth, which is the scale of a tie.
    """

    income: np.ndarray
    costs: np.ndarray
    fixed: np.ndarray
    stake: float

    def rate(self, occupancy: np.ndarray, flows: np.ndarray) -> float:
        """Return the earnings per unit time, given states' shares of time and options' rates."""
        return float(occupancy @ (self.income + self.fixed) - flows @ self.costs)


def earnings_for(scenario: HotspotScenario, chain: Chain) -> Earnings:
    """Return the scenario's objective on its chain, or its profit if that is a function."""
    rules = chain.rules
    weights = weights_for(scenario, len(rules.fee))
    counted = chain.blocked @ weights.blocked + chain.dropped @ weights.dropped
    # Each arrival has just one option that blocks it, which so tells its class.
    class_of_arrival = chain.by_decision(np.ones(len(chain.decision))) @ chain.blocked
    return Earnings(
        income=weights.reward * chain.income + chain.customers @ weights.service_income(rules),
        costs=weights.reward * chain.refunds - counted,
        fixed=weights.elapsed + chain.triggers @ (class_of_arrival @ weights.arrived),
        stake=float(weights.stakes(rules.fee / rules.service_rate).max()),
    )
