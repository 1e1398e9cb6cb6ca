"""The Gymnasium view: one seat learns, and policies fill the others."""

from collections.abc import Callable
from copy import copy, deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import TimeLimit

from spectrum_arena._registration import LIMIT_NOT_GIVEN
from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.simulator import DRAWN_SEEDS, fresh_seed
from spectrum_arena.envs.views import rendering
from spectrum_arena.envs.views.controls import Specified, warn_of_options
from spectrum_arena.envs.views.slots import Slots


class GymEnv(Specified, gymnasium.Env):
    """This is the single-agent environment that `spectrum_arena.gym_env` makes.

    Args:
        slots: The simulator, with one open seat.
        with_limit: A function that makes the slots again for another time limit.
        render_mode: "human", "ansi", "rgb_array" or None.
    """

    metadata = rendering.metadata()

    def __init__(
        self, slots: Slots, with_limit: Callable[[int], Slots], render_mode: str | None = None
    ) -> None:
        self.metadata = rendering.metadata(render_mode)
        self.render_mode = render_mode
        self._slots = slots
        self.simulator = slots.simulator
        self.observation_space = deepcopy(slots.interface.observation_space)
        self.action_space = deepcopy(slots.interface.action_space)
        self.state_space = slots.simulator.state_space()
        self._ended = False
        self._with_limit = with_limit
        self._first_limit = self.max_cycles
        self._fix_settings()

    def _made_as(self, env_id: str) -> None:
        if registered := gymnasium.registry.get(env_id):
            self._take_limit(registered.max_episode_steps)

    def _take_limit(self, limit: int | None) -> None:
        """Adopt the time limit that `gymnasium.make` was given, if it is a new one."""
        if limit in (None, LIMIT_NOT_GIVEN, self.max_cycles):
            return
        assert limit is not None
        slots = self._with_limit(limit)  # anew, since opponents may plan for the episode's length
        if self.simulator.started:  # by a user's entry point, whose seed must hold
            self.max_cycles = slots.simulator.scenario.max_cycles
        else:
            self._slots = slots
            vars(self)["simulator"] = slots.simulator  # which callers may not assign

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, float]]:
        warn_of_options(options)
        if seed is None and self._np_random_seed == -1:  # the caller has set `np_random`
            seed = int(self.np_random.integers(DRAWN_SEEDS))
        elif seed is None and not self.simulator.started:
            seed = fresh_seed()  # so that `np_random_seed` replays these episodes
        observations = self._slots.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        self._ended = False
        rendering.show(self.simulator, self.render_mode)
        return observations[0], dict.fromkeys(self._slots.interface.info_keys, 0.0)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, float]]:
        if self._ended:
            raise InputError("the episode has ended; call reset()")
        interface = self._slots.interface
        actions = interface.shaped(action, (), self._slots.names)[None, None]
        step = self._slots.step_seats(actions)
        terminated = step.terminated.item()
        truncated = step.truncated.item()
        self._ended = terminated or truncated
        rendering.show(self.simulator, self.render_mode)
        info = interface.info_dicts(step.infos[0])[0]
        return step.observations[0, 0].copy(), step.rewards.item(), terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        """Return a flag for each action that is worth choosing, as MaskablePPO expects."""
        return self._slots.action_masks()[0]

    def state(self) -> np.ndarray:
        """Return the observations of all agents, end to end, for a central critic."""
        return self.simulator.state()[0]

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        self._refuse_fixed_setting(name)
        return super().set_wrapper_attr(name, value, force=force)

    def render(self) -> Any:
        return rendering.render(self.simulator, self.render_mode)


def take_time_limit(env: gymnasium.Env) -> gymnasium.Env:
    """Hand the time limit of `gymnasium.make` to the view, since `TimeLimit` can only shorten.

    This is the last step of `gymnasium.make` for our ids.
    """
    view = env.unwrapped
    assert isinstance(view, GymEnv)
    if not isinstance(env, TimeLimit):
        view._take_limit(-1)
        return env
    # Wrappers keep the first spec that they give, and the view's is about to change.
    spare = copy(env)
    spare.env = view
    limit = spare.spec.max_episode_steps if spare.spec else None
    view._take_limit(limit)
    return env.env if limit == LIMIT_NOT_GIVEN else env
