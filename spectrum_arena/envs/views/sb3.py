"""The Stable-Baselines3 view: a native `VecEnv`, with no loop over environments."""

from copy import deepcopy
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from spectrum_arena.envs.views import rendering
from spectrum_arena.envs.views.slots import Slots


class SB3VecEnv(VecEnv):
    """Made by `spectrum_arena.sb3_env`. All slots share one simulator and its attributes."""

    def __init__(self, slots: Slots, render_mode: str | None = None) -> None:
        metadata = rendering.metadata(render_mode)
        self.render_mode = render_mode
        self._slots, self.simulator = slots, slots.simulator
        self.scenario, self.lone_seat = slots.simulator.scenario, slots.lone_seat
        interface = slots.interface
        spaces = deepcopy((interface.observation_space, interface.action_space))
        super().__init__(slots.count, *spaces)
        self.metadata = metadata
        self._actions: Any = None

    def reset(self) -> np.ndarray:
        observations = self._slots.reset(self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = self._dicts(self._slots.blank_infos())
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, values = self._slots.step(self._actions)
        ended, infos = terminated | truncated, self._dicts(values)
        if ended.any():
            for slot in np.flatnonzero(ended).tolist():
                infos[slot]["terminal_observation"] = observations[slot]
                infos[slot]["TimeLimit.truncated"] = bool(truncated[slot])
            observations = self._slots.reset(where=ended)
        rendering.show(self.simulator, self.render_mode)
        return observations, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        return self._slots.action_masks()

    def render(self, mode: str | None = None) -> Any:
        """The first copy."""
        return rendering.render(self.simulator, mode or self.render_mode)

    def get_images(self) -> list[np.ndarray | None]:
        copies = range(self.simulator.copies)
        return [rendering.picture(self.simulator, copy) for copy in copies]

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        result = getattr(self, method_name)(*args, **kwargs)
        if method_name == "action_masks":
            return [result[slot] for slot in self._get_indices(indices)]
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _dicts(self, values: np.ndarray) -> list[dict[str, Any]]:
        # Many values are 0, so filling in copies of a template is quicker than building each dict.
        keys, filled = self._slots.interface.info_keys, np.nonzero(values)
        template: dict[str, Any] = dict.fromkeys(keys, 0.0)
        infos = [template.copy() for _ in range(len(values))]
        for slot, column, value in zip(
            *(part.tolist() for part in (*filled, values[filled])), strict=True
        ):
            infos[slot][keys[column]] = value
        return infos
