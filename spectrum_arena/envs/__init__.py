"""The rules. Each model is one batched simulator, and every API is a view of it."""

from spectrum_arena.envs.interface import Field, Interface, Items
from spectrum_arena.envs.policy import Context, Policy, Predictor
from spectrum_arena.envs.scenario import Scenario
from spectrum_arena.envs.simulator import Metric, Simulator, Step, Totals
from spectrum_arena.envs.streams import uniforms

__all__ = [
    "Context",
    "Field",
    "Interface",
    "Items",
    "Metric",
    "Policy",
    "Predictor",
    "Scenario",
    "Simulator",
    "Step",
    "Totals",
    "uniforms",
]
