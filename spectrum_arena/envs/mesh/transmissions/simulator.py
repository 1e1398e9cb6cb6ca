"""The routers' auction as a batched simulator."""

import numpy as np

from spectrum_arena.envs.interface import Interface
from spectrum_arena.envs.mesh.network.flows import Schedule
from spectrum_arena.envs.mesh.scenario import TostScenario
from spectrum_arena.envs.mesh.sealed_bids import SealedBidSimulator, bidding_interface
from spectrum_arena.envs.mesh.transmissions.auction import market_for

MAX_BIDDING_ROUTERS = 10


class TostSimulator(SealedBidSimulator[TostScenario]):
    """Chapter 2: routers bid to transmit."""

    def __init__(self, scenario: TostScenario, copies: int = 1) -> None:
        super().__init__(scenario, copies)
        self._market = market_for(scenario.network, scenario.demands)
        self._published = scenario.mechanism == "tost"

    @staticmethod
    def interface_for(scenario: TostScenario) -> Interface:
        return bidding_interface("router", scenario.network.routers, MAX_BIDDING_ROUTERS)

    def clear(self, bids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self._published:
            return self._market.tost(bids)
        return self._market.airtime_vcg(bids)

    def schedule(self, bids: np.ndarray) -> Schedule:
        if self._published:
            return self._market.tost_result(bids).schedule
        return self._market.airtime_result(bids).schedule
