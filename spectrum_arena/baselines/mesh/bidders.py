"""Bidders in the sealed-bid auctions."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from spectrum_arena.envs import Context, Interface, Policy, Predictor
from spectrum_arena.envs.lineup import Lineup
from spectrum_arena.envs.mesh import AuctionScenario, AuctionSimulator
from spectrum_arena.envs.mesh.scenario import SealedBids
from spectrum_arena.envs.mesh.sealed_bids import SealedBidSimulator, action_for, bids_of, values_of

_FACTORS = np.linspace(0, 1, 101)
_AUCTIONS = 4000
_SWEEPS = 20
_SEED = 2**33 + 2**32  # beyond the seeds that evaluation may use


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
    """Return each seat's bid over its value, by damped best responses on sampled auctions.

    It is an equilibrium only among bids proportional to value.
    Under VCG prices every factor is 1.
    """
    auction = AuctionSimulator(scenario)
    count = len(scenario.demands)
    factors = np.ones(count)
    if scenario.pricing != "first-price":
        return factors
    spread = scenario.max_value - scenario.min_value
    values = scenario.min_value + spread * np.random.default_rng(0).random((_AUCTIONS, count))
    for sweep in range(_SWEEPS):
        for seat, own_values in enumerate(values.T):
            _, thresholds = auction.thresholds(values * factors)
            best = _best_factor(own_values, thresholds[:, seat])
            factors[seat] += (best - factors[seat]) * 2 / (sweep + 4)
    return factors


def _best_factor(values: np.ndarray, thresholds: np.ndarray) -> float:
    """Return the factor that earns most, given each auction's value and least winning bid."""
    needed = thresholds / values
    newly_won, _ = np.histogram(needed, np.append(-1, _FACTORS), weights=values)
    utilities = newly_won.cumsum() * (1 - _FACTORS)
    return _FACTORS[utilities.argmax()]


class SearchedBids(Policy):
    """Makes the best of `bids` evenly spaced bids for `seat`, against the others in `table`.

    Each copy of `auction` is one sample of the others' bids. What a bid wins and pays doesn't
    depend on the bidder's own value, so one pass gives both for every bid, and the best bid for any
    value follows. The response sees only its own value, as any policy does.
    """

    def __init__(
        self, auction: SealedBidSimulator, table: Sequence[Predictor], seat: int, bids: int
    ) -> None:
        super().__init__(auction.interface)
        self._scenario = auction.scenario
        self._actions = np.linspace(-1, 1, bids)[:, None]
        auction.reset(_SEED)
        offers = bids_of(self._scenario, Lineup(auction, table).actions())
        outcomes = []
        for bid in bids_of(self._scenario, self._actions):
            offers[:, seat] = bid
            won, paid = auction.clear(offers)
            outcomes.append([won[:, seat].mean(), paid[:, seat].mean()])
        self._won, self._paid = np.transpose(outcomes)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        utilities = values_of(self._scenario, observations)[:, None] * self._won - self._paid
        return self._actions[utilities.argmax(axis=1)]
