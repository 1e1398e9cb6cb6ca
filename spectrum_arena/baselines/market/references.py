"""References that replace the market as a whole. Users hold still in them."""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import ndtr

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena._support.forks import guard_highs
from spectrum_arena.envs.market import MarketSimulator, double_auction
from spectrum_arena.envs.market.radio import Radio, radio_for, rayleigh_moments

guard_highs()
_SNR_DB = np.arange(-10, 50, 0.1)
_RATES = rayleigh_moments(_SNR_DB)[0]
_STRIDES = np.geomspace(0.8, 0.05, 150)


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


class CentralAllocator(MarketSimulator):
    """Shares out all subcarriers for the most expected utility, from what the users observe.

    It knows each user's last rates, demand and ε, and not the rates of the round that it plans. It
    charges nothing, and may split a subcarrier. A user's capacity is taken to be normal, so the
    expected utility is concave in the shares, and multiplicative updates climb it.
    """

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        self._planned = self._plan()
        super().advance(actions, rewards, terminated, infos)

    def allocation(self) -> np.ndarray:
        return self._planned

    def _plan(self) -> np.ndarray:
        rates, shared, apart = _forecast(radio_for(self.scenario), self.links.rate)
        demand = np.maximum(self.now.demand, 1e-9)[..., None]
        worth = self.now.epsilon[..., None] / demand
        plan = np.full(rates.shape, self.scenario.subcarriers / self.scenario.users)
        for stride in _STRIDES:
            swing = (plan * shared).sum(axis=2, keepdims=True)
            spread = np.sqrt(swing**2 + ((plan * apart) ** 2).sum(axis=2, keepdims=True) + 1e-12)
            shortfall = (demand - (plan * rates).sum(axis=2, keepdims=True)) / spread
            risk = np.exp(-(shortfall**2) / 2) / math.sqrt(2 * math.pi) / spread
            slopes = worth * (ndtr(shortfall) * rates - risk * (swing * shared + plan * apart**2))
            usual = np.average(slopes, axis=1, weights=plan, keepdims=True).clip(min=1e-30)
            plan = plan * np.exp(stride * (slopes / usual - 1).clip(-1, 1)) + 1e-6
            plan *= self.scenario.subcarriers / plan.sum(axis=1, keepdims=True)
        return plan


def _forecast(radio: Radio, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The next rates' means, and their deviations with a user's shadowing and with a channel's."""
    snr_db = np.interp(rates, _RATES, _SNR_DB)
    usual = snr_db.mean(axis=2, keepdims=True)
    snr_db = usual + radio.persistence * (snr_db - usual)
    shadowing = math.hypot(radio.user_shadowing_db, radio.channel_shadowing_db)
    change = shadowing * math.sqrt(1 - radio.persistence**2)
    low, high = (np.interp(snr_db + side * change, _SNR_DB, _RATES) for side in (-1, 1))
    slope = (high - low) / 2 / max(shadowing, 1e-9)
    return (low + high) / 2, slope * radio.user_shadowing_db, slope * radio.channel_shadowing_db
