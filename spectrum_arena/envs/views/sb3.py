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

from spectrum_arena.envs.views import rendering
from spectrum_arena.envs.views.controls import warn_of_options
from spectrum_arena.envs.views.slot_calls import SlotCalls
from spectrum_arena.envs.views.slots import Slots


class SB3VecEnv(SlotCalls, VecEnv):
    """Made by `spectrum_arena.sb3_env`. It reports episodes as SB3's `Monitor` does."""

    fills_infos = True  # our own learners read none, and they cost a quarter of their time

    def __init__(self, slots: Slots, render_mode: str | None = None) -> None:
        metadata = rendering.metadata(render_mode)
        self.render_mode, self.lone_seat = render_mode, slots.lone_seat
        self._seat(slots)
        interface = slots.interface
        spaces = deepcopy((interface.observation_space, interface.action_space))
        super().__init__(slots.count, *spaces)
        self.metadata = metadata
        self._actions: Any = None
        self._returns, self._started = np.zeros(slots.count), time.time()
        self._fix_settings("num_envs", "autoreset_mode")

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """The seed of each slot's copy, which the next `reset` uses."""
        first = super().seed(seed)[0] or 0
        sharing = self._slots.per_copy * self.simulator.group_size
        self._seeds = [first + slot // sharing for slot in range(self.num_envs)]
        return self._seeds

    def reset(self) -> np.ndarray:
        warn_of_options({key: each[key] for each in self._options for key in each})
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
        infos = (
            self.interface.info_dicts(values)
            if self.fills_infos
            else [{} for _ in range(len(ended))]
        )
        self._returns += rewards
        self.last_infos = values  # as an array, for wrappers that would be slow on dicts
        if np.count_nonzero(ended):
            slots, now = np.flatnonzero(ended), round(time.time() - self._started, 6)
            lengths = self.simulator.steps[slots // self._slots.per_copy]
            columns = (slots, truncated[slots], self._returns[slots], lengths)
            for slot, cut, total, length in zip(*(each.tolist() for each in columns), strict=True):
                info = infos[slot]
                info["terminal_observation"], info["TimeLimit.truncated"] = observations[slot], cut
                info["episode"] = {"r": total, "l": length, "t": now}
            self._returns[slots], self.last_state = 0, self.simulator.state()
            observations = self._slots.reset(where=ended)
        rendering.show(self.simulator, self.render_mode)
        return observations, rewards.astype(np.float32), ended, infos

    def render(self, mode: str | None = None) -> Any:
        """Every copy once: tiled in one picture, or one text after another."""
        mode = mode or self.render_mode
        rendering.metadata(mode)
        frames = self._render_of(range(0, self.num_envs, self._slots.per_copy), mode)
        if mode == "rgb_array":
            return tile_images(frames)
        return "\n\n".join(frames) if mode == "ansi" else None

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
        self._returns[slice(None) if where is None else where] = 0
        rendering.show(self.simulator, self.render_mode)
        return observations
