"""The Gymnasium view: one seat learns, and policies fill the others."""

from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Discrete

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.simulator import MAX_SEED, Simulator, fresh_seed
from spectrum_arena.envs.views import rendering
from spectrum_arena.envs.views.controls import Specified, warn_of_options
from spectrum_arena.envs.views.slots import Slots

_WHOLE = (np.int64, int)


class GymEnv(Specified, gymnasium.Env):
    """Made by `spectrum_arena.gym_env`."""

    metadata = rendering.metadata()

    def __init__(self, slots: Slots, render_mode: str | None = None) -> None:
        self.metadata = rendering.metadata(render_mode)
        self.render_mode = render_mode
        self._slots, self.simulator = slots, slots.simulator
        self.observation_space = deepcopy(slots.interface.observation_space)
        self.action_space = deepcopy(slots.interface.action_space)
        self._ended = False
        self._checked: dict[int, np.ndarray] = {}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, float]]:
        warn_of_options(options)
        if seed is None and self._np_random_seed == -1:  # the caller has set `np_random`
            seed = int(self.np_random.integers(MAX_SEED))
        elif seed is None and not self.simulator.started:
            seed = fresh_seed()  # so that `np_random_seed` replays these episodes
        observations = self._slots.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        self._ended, self._checked = False, self._checked or self._checked_choices()
        rendering.show(self.simulator, self.render_mode)
        return observations[0], dict.fromkeys(self._slots.interface.info_keys, 0.0)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, float]]:
        if self._ended:
            raise InputError("the episode has ended; call reset()")
        interface = self._slots.interface
        if type(action) in _WHOLE and (checked := self._checked.get(action)) is not None:
            seen, rewards, ended, cut, infos = self.simulator._step(checked.copy())
        else:
            actions = interface.shaped(action, (), interface.agents[:1])[None, None]
            seen, rewards, ended, cut, infos = self._slots.step_seats(actions)
        terminated, truncated = ended.item(), cut.item()
        self._ended = terminated or truncated
        if self.render_mode:
            rendering.show(self.simulator, self.render_mode)
        info = dict(zip(interface.info_keys, infos.tolist()[0][0]))  # noqa: B905 (strict is slow)
        return seen[0, 0].copy(), rewards.item(), terminated, truncated, info

    def _checked_choices(self) -> dict[int, np.ndarray]:
        """Each `Discrete` action of a lone agent, since checking one takes a third of its step."""
        interface, space = self._slots.interface, self._slots.interface.action_space
        alone = len(interface.agents) == 1 and type(self.simulator).step is Simulator.step
        choices = range(space.n if alone and isinstance(space, Discrete) else 0)
        return {choice: interface.checked([[choice]], 1, interface.agents) for choice in choices}

    def action_masks(self) -> np.ndarray:
        return self._slots.action_masks()[0]

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        self._refuse_fixed_setting(name)
        return super().set_wrapper_attr(name, value, force=force)

    def render(self) -> Any:
        return rendering.render(self.simulator, self.render_mode)
