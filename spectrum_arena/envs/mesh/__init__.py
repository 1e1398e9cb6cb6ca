"""Spectrum trading in multi-hop networks (Pan, Li, Li and Fang): one network, three mechanisms."""

from spectrum_arena.envs.mesh.admission.simulator import AdmissionSimulator
from spectrum_arena.envs.mesh.network.flows import Schedule, Session, Slot
from spectrum_arena.envs.mesh.network.generators import (
    connected_network,
    grid_network,
    random_network,
)
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.network.supply import availability_quantile
from spectrum_arena.envs.mesh.scenario import AdmissionScenario, AuctionScenario, TostScenario
from spectrum_arena.envs.mesh.sessions.auction import SessionResult, session_auction
from spectrum_arena.envs.mesh.sessions.simulator import AuctionSimulator
from spectrum_arena.envs.mesh.transmissions.auction import TransmissionResult, airtime_vcg, tost
from spectrum_arena.envs.mesh.transmissions.simulator import TostSimulator
from spectrum_arena.envs.mesh.unseen.scenario import UnseenAdmissionScenario
from spectrum_arena.envs.mesh.unseen.simulator import UnseenAdmissionSimulator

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
    "UnseenAdmissionScenario",
    "UnseenAdmissionSimulator",
    "airtime_vcg",
    "availability_quantile",
    "connected_network",
    "grid_network",
    "random_network",
    "session_auction",
    "tost",
]
