"""The five views of any scenario. Each takes a scenario, a name or a path, plus overrides."""

import re
import sys
import warnings
from types import FrameType
from typing import TYPE_CHECKING, Any

import gymnasium
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from spectrum_arena._support.errors import InputError, InputWarning, require_extra
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import PolicyLike, is_self, seating
from spectrum_arena.envs import Scenario, Simulator
from spectrum_arena.envs.scenario import MAX_CYCLES
from spectrum_arena.envs.views.aec import ZooAECEnv
from spectrum_arena.envs.views.gym import GymEnv
from spectrum_arena.envs.views.parallel import ZooParallelEnv
from spectrum_arena.envs.views.slots import Slots
from spectrum_arena.envs.views.vector import GymVectorEnv

if TYPE_CHECKING:
    from spectrum_arena.envs.views.sb3 import SB3VecEnv


def parallel_env(
    scenario: Source, render_mode: str | None = None, *, action_mask: bool = False, **overrides: Any
) -> ZooParallelEnv:
    """A `pettingzoo.ParallelEnv`. With `action_mask`, each info holds the agent's mask."""
    return ZooParallelEnv(simulator(_limited(scenario, overrides)), render_mode, action_mask)


def env(
    scenario: Source, render_mode: str | None = None, *, action_mask: bool = False, **overrides: Any
) -> ZooAECEnv:
    """A `pettingzoo.AECEnv`. With `action_mask`, each info holds the agent's mask."""
    return ZooAECEnv(simulator(_limited(scenario, overrides)), render_mode, action_mask)


def gym_env(
    scenario: Source,
    opponents: PolicyLike = "expert",
    render_mode: str | None = None,
    **overrides: Any,
) -> GymEnv:
    """A `gymnasium.Env` in which the first seat learns and `opponents` fills the others."""
    loaded = _limited(scenario, _limit_given_to_make(sys._getframe(1)) | overrides)
    slots = Slots(simulator(loaded), seating(loaded, opponents))
    if is_self(opponents) and slots.count > 1:
        raise InputError("opponents='self' needs a batched view: use vector_env or sb3_env")
    made = GymEnv(slots, render_mode)
    arguments = {"scenario": loaded, "opponents": opponents, "render_mode": render_mode}
    made.spec = EnvSpec(
        re.sub(r"[^\w-]", "_", loaded.name) or "_", f"{__package__}:gym_env", kwargs=arguments
    )
    return made


def vector_env(
    scenario: Source,
    num_envs: int = 1,
    opponents: PolicyLike = "expert",
    render_mode: str | None = None,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    *,
    learners: int | None = None,
    **overrides: Any,
) -> GymVectorEnv:
    """A `gymnasium.vector.VectorEnv` of `num_envs` copies.

    With `opponents="self"` there is one slot for each copy and seat, copy by copy. Otherwise
    the first `learners` seats of each copy are slots, by default one.
    """
    slots = slots_for(scenario, num_envs, opponents, learners, overrides)
    return GymVectorEnv(slots, render_mode, autoreset_mode)


def sb3_env(
    scenario: Source,
    num_envs: int = 1,
    opponents: PolicyLike = "expert",
    render_mode: str | None = None,
    *,
    learners: int | None = None,
    **overrides: Any,
) -> "SB3VecEnv":
    """A Stable-Baselines3 `VecEnv`, with the same slots as `vector_env`."""
    require_extra("train", "stable_baselines3")
    from spectrum_arena.envs.views.sb3 import SB3VecEnv

    return SB3VecEnv(slots_for(scenario, num_envs, opponents, learners, overrides), render_mode)


# `gymnasium.make` reads the render modes from its entry point.
gym_env.metadata = GymEnv.metadata  # type: ignore[attr-defined]


def simulator(scenario: Scenario, copies: int = 1) -> Simulator:
    return model_of(scenario).simulator(scenario, copies)


def _limited(scenario: Source, overrides: dict[str, Any]) -> Scenario:
    """`load`, with Gymnasium's `max_episode_steps` for `max_cycles`. There -1 means no limit."""
    limit, own = overrides.pop("max_episode_steps", None), overrides.get("max_cycles")
    if limit is not None and own is None:
        overrides["max_cycles"] = MAX_CYCLES if limit == -1 else limit
    elif limit is not None and own is not None and limit not in (-1, own):
        overrides["max_cycles"] = min(limit, own)
        warnings.warn(
            f"max_cycles={own} and max_episode_steps={limit} are one setting; the lower holds",
            InputWarning,
            stacklevel=3,
        )
    return load(scenario, **overrides)


def _limit_given_to_make(caller: FrameType) -> dict[str, Any]:
    """`gymnasium.make` keeps its limit for a wrapper, and has no way to tell the environment.

    A limit in the registry is no way out: it would cut short every longer `max_cycles`.
    """
    if caller.f_code is not gymnasium.make.__code__:
        return {}
    given, spec = caller.f_locals["max_episode_steps"], caller.f_locals.get("env_spec")
    return {"max_episode_steps": given or getattr(spec, "max_episode_steps", None)}


def slots_for(
    scenario: Source,
    copies: int,
    opponents: PolicyLike,
    learners: int | None,
    overrides: dict[str, Any],
) -> Slots:
    loaded = _limited(scenario, overrides)
    return Slots(simulator(loaded, copies), seating(loaded, opponents, learners))
