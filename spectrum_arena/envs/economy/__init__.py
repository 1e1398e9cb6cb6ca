"""Providers who bid for channels at a broker's auctions, and then quote for customers."""

from spectrum_arena.envs.economy.scenario import EconomyScenario
from spectrum_arena.envs.economy.simulator import EconomySimulator

__all__ = ["EconomyScenario", "EconomySimulator"]
