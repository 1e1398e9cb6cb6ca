"""Hotspots that compete for customers by their quotes."""

from spectrum_arena.envs.providers.scenario import ProvidersScenario
from spectrum_arena.envs.providers.simulator import ProvidersSimulator

__all__ = ["ProvidersScenario", "ProvidersSimulator"]
