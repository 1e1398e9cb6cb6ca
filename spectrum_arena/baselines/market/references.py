"""References that replace the market as a whole. Users hold still in them."""

import math
from typing import NamedTuple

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
_STEP_SIZES = np.geomspace(0.8, 0.05, 150)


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
                    bids = rng.random(users)
                    asks = rng.random(unsold)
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
        """Solve a linear program for one copy's allocation, as (users, channels)."""
        rates = self.links.rate[copy]
        demand = self.now.demand[copy]
        users, channels = rates.shape
        worth = self.now.epsilon[copy] / np.maximum(demand, 1e-9)
        # The limits: nobody carries more than its demand, and no channel is shared out twice.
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
        """Return the allocation, as (copies, users, channels)."""
        forecast = _forecast_rates(radio_for(self.scenario), self.links.rate)
        demand = np.maximum(self.now.demand, 1e-9)[..., None]
        worth = self.now.epsilon[..., None] / demand
        plan = np.full(self.links.rate.shape, self.scenario.subcarriers / self.scenario.users)
        for step_size in _STEP_SIZES:
            slopes = worth * _marginal_service(plan, forecast, demand)
            mean_slope = np.average(slopes, axis=1, weights=plan, keepdims=True).clip(min=1e-30)
            advantage = (slopes / mean_slope - 1).clip(-1, 1)
            plan = plan * np.exp(step_size * advantage) + 1e-6
            plan *= self.scenario.subcarriers / plan.sum(axis=1, keepdims=True)
        return plan


class _Forecast(NamedTuple):
    """The next round's rates. Each array is (copies, users, channels)."""

    mean: np.ndarray
    user_deviation: np.ndarray  # from the shadowing that all of a user's channels share
    channel_deviation: np.ndarray  # from each channel's own shadowing


def _forecast_rates(radio: Radio, rates: np.ndarray) -> _Forecast:
    """Forecast the next round's rates from the last round's."""
    snr_db = np.interp(rates, _RATES, _SNR_DB)
    mean_snr_db = snr_db.mean(axis=2, keepdims=True)
    snr_db = mean_snr_db + radio.persistence * (snr_db - mean_snr_db)
    shadowing = math.hypot(radio.user_shadowing_db, radio.channel_shadowing_db)
    change = shadowing * math.sqrt(1 - radio.persistence**2)
    low = np.interp(snr_db - change, _SNR_DB, _RATES)
    high = np.interp(snr_db + change, _SNR_DB, _RATES)
    slope = (high - low) / 2 / max(shadowing, 1e-9)
    return _Forecast(
        mean=(low + high) / 2,
        user_deviation=slope * radio.user_shadowing_db,
        channel_deviation=slope * radio.channel_shadowing_db,
    )


def _marginal_service(plan: np.ndarray, forecast: _Forecast, demand: np.ndarray) -> np.ndarray:
    """Return the gradient of E[min(capacity, demand)] in the `plan`, for a normal capacity."""
    rates, user_deviation, channel_deviation = forecast
    capacity = (plan * rates).sum(axis=2, keepdims=True)
    common_deviation = (plan * user_deviation).sum(axis=2, keepdims=True)
    independent_variance = ((plan * channel_deviation) ** 2).sum(axis=2, keepdims=True)
    deviation = np.sqrt(common_deviation**2 + independent_variance + 1e-12)
    shortfall = (demand - capacity) / deviation
    density = np.exp(-(shortfall**2) / 2) / math.sqrt(2 * math.pi) / deviation
    covariance_with_capacity = common_deviation * user_deviation + plan * channel_deviation**2
    return ndtr(shortfall) * rates - density * covariance_with_capacity
