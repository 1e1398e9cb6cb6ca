"""The five views of any scenario. Each takes a scenario, a name or a path, plus overrides."""

from typing import TYPE_CHECKING, Any

from gymnasium.vector import AutoresetMode

from spectrum_arena._support.errors import InputError, require_extra
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import PolicyLike, is_self, seating
from spectrum_arena.envs import Scenario, Simulator
from spectrum_arena.envs.views.aec import ZooAECEnv
from spectrum_arena.envs.views.gym import GymEnv
from spectrum_arena.envs.views.parallel import ZooParallelEnv
from spectrum_arena.envs.views.slots import Slots
from spectrum_arena.envs.views.vector import GymVectorEnv

if TYPE_CHECKING:
    from spectrum_arena.envs.views.sb3 import SB3VecEnv


def parallel_env(
    scenario: Source, render_mode: str | None = None, **overrides: Any
) -> ZooParallelEnv:
    """A `pettingzoo.ParallelEnv`."""
    return ZooParallelEnv(simulator(load(scenario, **overrides)), render_mode)


def env(scenario: Source, render_mode: str | None = None, **overrides: Any) -> ZooAECEnv:
    """A `pettingzoo.AECEnv`."""
    return ZooAECEnv(simulator(load(scenario, **overrides)), render_mode)


def gym_env(
    scenario: Source,
    opponents: PolicyLike = "expert",
    render_mode: str | None = None,
    **overrides: Any,
) -> GymEnv:
    """A `gymnasium.Env` in which the first seat learns and `opponents` fills the others."""
    slots = _slots(load(scenario, **overrides), 1, opponents)
    if is_self(opponents) and slots.count > 1:
        raise InputError("opponents='self' needs a batched view: use vector_env or sb3_env")
    return GymEnv(slots, render_mode)


def vector_env(
    scenario: Source,
    num_envs: int = 1,
    opponents: PolicyLike = "expert",
    render_mode: str | None = None,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    **overrides: Any,
) -> GymVectorEnv:
    """A `gymnasium.vector.VectorEnv` of `num_envs` copies.

    With `opponents="self"` there is one slot for each copy and seat, copy by copy.
    """
    slots = _slots(load(scenario, **overrides), num_envs, opponents)
    return GymVectorEnv(slots, render_mode, autoreset_mode)


def sb3_env(
    scenario: Source,
    num_envs: int = 1,
    opponents: PolicyLike = "expert",
    render_mode: str | None = None,
    **overrides: Any,
) -> "SB3VecEnv":
    """A Stable-Baselines3 `VecEnv`, with the same slots as `vector_env`."""
    require_extra("train", "stable_baselines3")
    from spectrum_arena.envs.views.sb3 import SB3VecEnv

    return SB3VecEnv(_slots(load(scenario, **overrides), num_envs, opponents), render_mode)


# `gymnasium.make` reads the render modes from its entry point.
gym_env.metadata = GymEnv.metadata  # type: ignore[attr-defined]


def simulator(scenario: Scenario, copies: int = 1) -> Simulator:
    return model_of(scenario).simulator(scenario, copies)


def _slots(scenario: Scenario, copies: int, opponents: PolicyLike) -> Slots:
    return Slots(simulator(scenario, copies), seating(scenario, opponents))
