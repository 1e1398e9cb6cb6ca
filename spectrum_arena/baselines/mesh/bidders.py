"""Bidders in the sealed-bid auctions."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena.envs import Context, Interface, Policy
from spectrum_arena.envs.mesh import AuctionScenario, AuctionSimulator
from spectrum_arena.envs.mesh.scenario import SealedBids
from spectrum_arena.envs.mesh.sealed_bids import action_for, values_of

_FACTORS = np.linspace(0, 1, 101)
_AUCTIONS, _SWEEPS = 4000, 20


class Bidder(Policy):
    """Bids its value times its seat's factor. A factor of 1 is truthful."""

    def __init__(
        self, scenario: SealedBids, interface: Interface, factors: ArrayLike = 1.0
    ) -> None:
        super().__init__(interface)
        self._scenario = scenario
        self._factors = np.full(len(interface.agents), factors)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        factors = self._factors[observations[:, 1:].argmax(axis=1)]
        return action_for(self._scenario, factors * values_of(self._scenario, observations))


@lru_cache(maxsize=8)
def shading_factors(scenario: AuctionScenario) -> np.ndarray:
    """Damped iterated best response among bids proportional to value, on sampled auctions.

    It is an equilibrium only within that class. Under VCG prices every factor is 1.
    """
    auction, count = AuctionSimulator(scenario), len(scenario.demands)
    factors = np.ones(count)
    spread = scenario.max_value - scenario.min_value
    values = scenario.min_value + spread * np.random.default_rng(0).random((_AUCTIONS, count))
    for sweep in range(_SWEEPS if scenario.pricing == "first-price" else 0):
        for seat, worth in enumerate(values.T):
            needed = auction.thresholds(values * factors)[1][:, seat] / worth
            won, _ = np.histogram(needed, np.append(-1, _FACTORS), weights=worth)
            best = _FACTORS[(won.cumsum() * (1 - _FACTORS)).argmax()]
            factors[seat] += (best - factors[seat]) * 2 / (sweep + 4)
    return factors
