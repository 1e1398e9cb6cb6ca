"""The session auction as a batched simulator."""

import numpy as np

from spectrum_arena._support.kernels import allocating_kernel
from spectrum_arena.envs.interface import Interface
from spectrum_arena.envs.mesh.network.flows import Schedule
from spectrum_arena.envs.mesh.scenario import AuctionScenario
from spectrum_arena.envs.mesh.sealed_bids import SealedBidSimulator, bidding_interface
from spectrum_arena.envs.mesh.sessions.auction import maximal_sets, static_schedule

MAX_BIDDING_SESSIONS = 16


class AuctionSimulator(SealedBidSimulator[AuctionScenario]):
    """Chapter 4: sessions bid to be carried."""

    def __init__(self, scenario: AuctionScenario, copies: int = 1) -> None:
        super().__init__(scenario, copies)
        sessions = scenario.demands
        self._sets, self._bands = maximal_sets(scenario.network, sessions, scenario.time_limit)
        self._units = np.array([each.rate if scenario.per_rate else 1.0 for each in sessions])

    @staticmethod
    def interface_for(scenario: AuctionScenario) -> Interface:
        return bidding_interface("session", len(scenario.demands), MAX_BIDDING_SESSIONS)

    def clear(self, bids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        won, thresholds = self.thresholds(bids)
        prices = thresholds if self.scenario.pricing == "vcg" else bids
        return won * self._units, np.where(won, prices * self._units, 0.0)

    def thresholds(self, bids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return who wins, and the bid above which each would: its VCG price."""
        won, thresholds = _look_up(self._sets, bids * self._units)
        return won, thresholds / self._units

    def schedule(self, bids: np.ndarray) -> Schedule:
        won = self.thresholds(bids[None])[0][0]
        bands = self._bands[self._sets[:, won].all(axis=1).argmax()]
        return static_schedule(self.scenario.network, self.scenario.demands, bands, won)


@allocating_kernel
def _look_up(sets: np.ndarray, offers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the winners and each session's least winning offer, both (auctions, sessions)."""
    won = np.empty(offers.shape, np.bool_)
    thresholds = np.empty(offers.shape)
    totals = np.empty(len(sets))
    for row in range(len(offers)):
        best = 0
        for index in range(len(sets)):
            total = 0.0
            for session in range(sets.shape[1]):
                total += offers[row, session] * sets[index, session]
            totals[index] = total
            if total > totals[best]:
                best = index
        for session, offer in enumerate(offers[row]):
            without = 0.0  # the others' best total in any set
            beside = -np.inf  # their best total in a set with this session
            for index in range(len(sets)):
                others = totals[index] - offer * sets[index, session]
                without = max(without, others)
                if sets[index, session]:
                    beside = max(beside, others)
            won[row, session] = sets[best, session] and offer > 0
            thresholds[row, session] = without - beside
    return won, thresholds
