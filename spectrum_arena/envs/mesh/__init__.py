"""Spectrum trading in multi-hop networks (Pan, Li, Li and Fang): one network, three mechanisms."""

from spectrum_arena.envs.mesh.admission_simulator import AdmissionSimulator
from spectrum_arena.envs.mesh.flows import Schedule, Session, Slot
from spectrum_arena.envs.mesh.generators import connected_network, grid_network, random_network
from spectrum_arena.envs.mesh.network import Network
from spectrum_arena.envs.mesh.scenario import AdmissionScenario, AuctionScenario, TostScenario
from spectrum_arena.envs.mesh.sealed_bids import AuctionSimulator, TostSimulator
from spectrum_arena.envs.mesh.sessions import SessionResult, session_auction
from spectrum_arena.envs.mesh.supply import availability_quantile
from spectrum_arena.envs.mesh.transmissions import TransmissionResult, airtime_vcg, tost

__all__ = [
    "AdmissionScenario",
    "AdmissionSimulator",
    "AuctionScenario",
    "AuctionSimulator",
    "Network",
    "Schedule",
    "Session",
    "SessionResult",
    "Slot",
    "TostScenario",
    "TostSimulator",
    "TransmissionResult",
    "airtime_vcg",
    "availability_quantile",
    "connected_network",
    "grid_network",
    "random_network",
    "session_auction",
    "tost",
]
