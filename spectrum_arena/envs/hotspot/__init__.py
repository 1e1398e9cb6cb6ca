"""Admission and eviction control at a cognitive-radio hotspot (Kim and Shin)."""

from spectrum_arena.envs.hotspot.scenario import HotspotScenario
from spectrum_arena.envs.hotspot.simulator import HotspotSimulator

__all__ = ["HotspotScenario", "HotspotSimulator"]
