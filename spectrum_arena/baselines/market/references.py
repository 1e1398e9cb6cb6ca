"""Two references that replace the market as a whole. Users hold still in both."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena._support.forks import guard_highs
from spectrum_arena.envs.market import MarketSimulator, double_auction

guard_highs()


class PrimaryMarket(MarketSimulator):
    """A TRUST-style primary market: long leases, sold one subcarrier at a time at random prices.

    It treats channels as alike and demand as fixed, so bids and asks are drawn at random, as in the
    papers. We repeat the auction until the owners are sold out, but for the one ask that must set
    the last price, and charge nothing: neither idle spectrum nor its cost flatters the comparison.
    """

    def begin(self, where: np.ndarray) -> None:
        super().begin(where)
        users = self.scenario.users
        for copy in np.flatnonzero(where):
            rng = np.random.default_rng(self.chance[copy])
            self.now.owned[copy] = 0
            for leased in self.now.owned[copy].T:
                while (unsold := self.scenario.subcarriers - leased.sum()) > 1:
                    bids, asks = rng.random(users), rng.random(unsold)
                    leased += double_auction(bids, 1, asks, 1, rng).bought
            self.now.holdings[copy] = self.now.owned[copy]


class CentralPlanner(MarketSimulator):
    """Shares out all subcarriers for the most utility in each round, knowing that round's rates.

    No trading can give more utility in a round from the same buffers. It is no bound on throughput,
    nor over an episode, since it ignores what it leaves in the buffers.
    """

    def allocation(self) -> np.ndarray:
        return np.stack([self._plan(copy) for copy in range(self.copies)])

    def _plan(self, copy: int) -> np.ndarray:
        rates, demand = self.links.rate[copy], self.now.demand[copy]
        users, channels = rates.shape
        worth = self.now.epsilon[copy] / np.maximum(demand, 1e-9)
        carried = sparse.kron(sparse.eye_array(users), np.ones((1, channels))) * rates.ravel()
        shared = sparse.kron(np.ones((1, users)), sparse.eye_array(channels))
        plan = linprog(
            -(worth[:, None] * rates).ravel(),
            A_ub=sparse.vstack([carried, shared]),
            b_ub=np.append(demand, np.full(channels, self.scenario.subcarriers)),
            options={"presolve": False},
        )
        if plan.status != 0:
            raise UnsolvedError(f"the planner's program was not solved: {plan.message}")
        return plan.x.reshape(users, channels)
