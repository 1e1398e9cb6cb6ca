"""Ties each scenario to its simulator and baselines, and makes environments from them."""

from spectrum_arena.baselines.regrets import Regrets
from spectrum_arena.catalogue.environments import env, gym_env, parallel_env, sb3_env, vector_env
from spectrum_arena.catalogue.hooks import ExactGame
from spectrum_arena.catalogue.loading import load, scenarios
from spectrum_arena.catalogue.model import Model, SolveOptions, register_model
from spectrum_arena.catalogue.narrator import Narrator
from spectrum_arena.catalogue.policies import baseline, baseline_names, load_policy
from spectrum_arena.catalogue.recipe import Recipe
from spectrum_arena.catalogue.solver import Response, Solver
from spectrum_arena.catalogue.solving import solve
from spectrum_arena.catalogue.tracks import Ceiling

__all__ = [
    "Ceiling",
    "ExactGame",
    "Model",
    "Narrator",
    "Recipe",
    "Regrets",
    "Response",
    "SolveOptions",
    "Solver",
    "baseline",
    "baseline_names",
    "env",
    "gym_env",
    "load",
    "load_policy",
    "parallel_env",
    "register_model",
    "sb3_env",
    "scenarios",
    "solve",
    "vector_env",
]
