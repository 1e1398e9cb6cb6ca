"""The Stable-Baselines3 view: a native `VecEnv`, with no loop over environments."""

import time
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvStepReturn,
    tile_images,
)

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.views import rendering
from spectrum_arena.envs.views.controls import warn_of_options
from spectrum_arena.envs.views.slot_calls import SlotCalls
from spectrum_arena.envs.views.slots import Slots


class SB3VecEnv(SlotCalls, VecEnv):
    """This is the `VecEnv` that `spectrum_arena.sb3_env` makes.

    It reports episodes as SB3's `Monitor` does.
    """

    # Our own learners turn this off, as they read the model's infos not even at an episode's end.
    fills_infos = True

    def __init__(
        self, slots: Slots, render_mode: str | None = None, step_infos: bool = True
    ) -> None:
        if not isinstance(step_infos, bool | np.bool_):
            raise InputError(f"step_infos must be True or False, not {step_infos!r:.60}")
        self.step_infos = bool(step_infos)
        metadata = rendering.metadata(render_mode)
        self.render_mode = render_mode
        self.lone_seat = slots.lone_seat
        self._seat(slots)
        interface = slots.interface
        spaces = deepcopy((interface.observation_space, interface.action_space))
        super().__init__(slots.count, *spaces)
        self.metadata = metadata
        self.state_space = slots.simulator.state_space()  # of one slot, as SB3's spaces are
        self._actions: Any = None
        self._returns = np.zeros(slots.count)
        self._started = time.time()
        self._fix_settings("num_envs", "autoreset_mode", "step_infos")

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Set and return the seed of each slot's copy, which the next `reset` uses."""
        first = super().seed(seed)[0] or 0
        sharing = self._slots.per_copy * self.simulator.group_size
        self._seeds = [first + slot // sharing for slot in range(self.num_envs)]
        return self._seeds

    def reset(self) -> np.ndarray:
        options: dict[str, Any] = {}
        for slot_options in self._options:
            options.update(slot_options or {})
        warn_of_options(options)
        observations = self._restart(self._seeds[0], None)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = self.interface.info_dicts(self._slots.blank_infos())
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, values = self._slots.step(self._actions)
        ended = terminated | truncated
        infos = self._make_infos(values, ended)
        self._returns += rewards
        self.last_infos = values  # as an array, for wrappers that would be slow on dicts
        if np.count_nonzero(ended):
            slots = np.flatnonzero(ended)
            self._report_episodes(slots, observations, truncated, infos)
            self._returns[slots] = 0
            self.last_state = self.simulator.state()
            observations = self._slots.reset(where=ended)
        rendering.show(self.simulator, self.render_mode)
        return observations, rewards.astype(np.float32), ended, infos

    def _make_infos(self, values: np.ndarray, ended: np.ndarray) -> list[dict[str, Any]]:
        """Return a dict for each slot, with the model's infos where they are wanted."""
        if self.fills_infos and self.step_infos:
            return self.interface.info_dicts(values)
        # Even the empty dicts are all new, since SB3's wrappers write into them.
        infos: list[dict[str, Any]] = [{} for _ in range(len(ended))]
        if self.fills_infos and np.count_nonzero(ended):
            final_infos = self.interface.info_dicts(values[ended])
            for slot, info in zip(np.flatnonzero(ended), final_infos, strict=True):
                infos[slot] = info
        return infos

    def _report_episodes(
        self,
        slots: np.ndarray,
        observations: np.ndarray,
        truncated: np.ndarray,
        infos: list[dict[str, Any]],
    ) -> None:
        """Add what SB3 expects at the end of an episode to the infos of these `slots`."""
        elapsed = round(time.time() - self._started, 6)
        timed_out = truncated[slots].tolist()
        returns = self._returns[slots].tolist()
        lengths = self.simulator.steps[slots // self._slots.per_copy].tolist()
        for index, slot in enumerate(slots.tolist()):
            info = infos[slot]
            info["terminal_observation"] = observations[slot]
            info["TimeLimit.truncated"] = timed_out[index]
            info["episode"] = {"r": returns[index], "l": lengths[index], "t": elapsed}

    def render(self, mode: str | None = None) -> Any:
        """Render every copy once: tiled in one picture, or one text after another."""
        mode = mode or self.render_mode
        rendering.metadata(mode)
        frames = self._render_of(range(0, self.num_envs, self._slots.per_copy), mode)
        if mode == "rgb_array":
            return tile_images(frames)
        if mode == "ansi":
            return "\n\n".join(frames)
        return None

    def get_images(self) -> list[np.ndarray | None]:
        return self._render_of(range(self.num_envs), "rgb_array")

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._get(attr_name, self._chosen(indices))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        slots = self._chosen(indices)
        self._set(attr_name, [value] * len(slots), slots)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        return self._call(method_name, self._chosen(indices), *args, **kwargs)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """SB3 believes an info's "episode" only from an environment that has a `Monitor`."""
        return [wrapper_class is Monitor] * len(self._chosen(indices))

    def _restart(self, seed: Any, where: np.ndarray | None) -> np.ndarray:
        observations = self._slots.restart(seed, where)
        if where is None:
            self._returns[:] = 0
        else:
            self._returns[where] = 0
        rendering.show(self.simulator, self.render_mode)
        return observations
