"""The TorchRL view: a native batched environment, with no loop over copies or agents."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from tensordict import TensorDict, TensorDictBase
from torchrl.data import Bounded, Categorical, Composite, MultiCategorical, Unbounded
from torchrl.envs import EnvBase

from spectrum_arena._support.errors import InputError, whole_number
from spectrum_arena.envs import seeds
from spectrum_arena.envs.interface import Interface
from spectrum_arena.envs.simulator import MAX_SEED
from spectrum_arena.envs.views import rendering
from spectrum_arena.envs.views.controls import Controls
from spectrum_arena.envs.views.slots import Slots

_ENDS = ("terminated", "truncated", "done")


def group_of(interface: Interface) -> str:
    return interface.agents[0].rpartition("_")[0] or "agents"


def as_choices(space: MultiDiscrete, levels: np.ndarray) -> np.ndarray:
    """Each choice has an equal part of −1 to 1. NaN stays, for the simulator to refuse."""
    return np.floor((levels + 1) / 2 * space.nvec).clip(0, space.nvec - 1)


class TorchRLEnv(Controls, EnvBase):
    """Made by `integrations.torchrl.torchrl_env`. Its batch is the copies."""

    def __init__(self, slots: Slots, with_state: bool, continuous: bool) -> None:
        self._slots, self.simulator = slots, slots.simulator
        super().__init__(device="cpu", batch_size=torch.Size([self.simulator.copies]))
        if continuous and isinstance(self.interface.action_space, Discrete):
            raise InputError("continuous is for Box and MultiDiscrete actions; these are Discrete")
        self.group, self.continuous = group_of(self.interface), continuous
        self.group_map = {self.group: list(self.interface.agents[: slots.per_copy])}
        self._lead = (self.simulator.copies, slots.per_copy)
        self._with_state = with_state
        self._for_training = False
        self._next_seeds: np.ndarray = np.full(self.simulator.copies, None)
        self._ended = np.zeros(self.simulator.copies, bool)
        self._set_specs()
        self._fix_settings("num_envs", "continuous", "state", "with_state")

    def _set_specs(self) -> None:
        interface, lead = self.interface, self._lead

        def bounded(space: Box, lead: tuple[int, ...]) -> Bounded:
            low, high = (torch.tensor(each).expand(*lead, -1) for each in (space.low, space.high))
            return Bounded(low, high, low.shape)

        def grouped(**specs: Any) -> Composite:
            return Composite({self.group: Composite(specs, shape=lead)}, shape=lead[:1])

        space, action = interface.action_space, None
        if isinstance(space, Discrete):
            action = Categorical(int(space.n), lead)
        elif isinstance(space, Box) or self.continuous:
            action = Bounded(-1, 1, (*lead, *space.shape))
        else:
            action = MultiCategorical(space.nvec.tolist(), (*lead, *space.shape))
        seen = {"observation": bounded(interface.observation_space, lead)}
        if interface.info_keys:
            seen["info"] = Composite(
                {key: Unbounded((*lead, 1)) for key in interface.info_keys}, shape=lead
            )
        if interface.masked:
            seen["action_mask"] = Categorical(2, (*lead, action.n), dtype=torch.bool)
        observations = grouped(**seen)
        if self._with_state:
            observations["state"] = bounded(self.simulator.state_space(), lead[:1])
        self.full_observation_spec, self.full_action_spec = observations, grouped(action=action)
        self.full_reward_spec = grouped(reward=Unbounded((*lead, 1)))
        flags = {key: Categorical(2, (lead[0], 1), dtype=torch.bool) for key in _ENDS}
        self.full_done_spec = Composite(flags, shape=lead[:1])

    def _keep_to_training_seeds(self) -> None:
        """From here on, no seed gives an episode that evaluation plays."""
        self._for_training = True

    def _set_seed(self, seed: int | None) -> None:
        """Copy i takes seed + i, at its next reset."""
        if self._for_training and seed is not None:
            seed = seeds.training(whole_number("seed", seed, 0, seeds.MAX_CHOSEN), 0)
        first = None if seed is None else whole_number("seed", seed, 0, MAX_SEED)
        self._next_seeds[:] = [
            None if first is None else first + copy for copy in range(self._lead[0])
        ]

    def _reset(self, tensordict: TensorDictBase | None = None) -> TensorDictBase:
        marks = None if tensordict is None else tensordict.get("_reset", None)
        where = np.ones(self._lead[0], bool) if marks is None else marks.cpu().numpy().reshape(-1)
        given = self._next_seeds if np.not_equal(self._next_seeds, None).any() else None  # type: ignore[call-overload]
        observations = self._slots.restart(given, where.repeat(self._lead[1]))
        self._next_seeds[where], self._ended[where] = None, False
        return self._packed(
            observations, self._slots.blank_infos(), *np.zeros((2, self._lead[0]), bool)
        )

    def _step(self, tensordict: TensorDictBase) -> TensorDictBase:
        marks = tensordict.get("_step", None)
        idle = None if marks is None else ~marks.cpu().numpy().reshape(-1)
        if idle is not None and (idle & ~self._ended).any():
            raise InputError("all copies step together; only one that has ended can sit a step out")
        actions = tensordict.get((self.group, "action")).detach().cpu().numpy()
        if self.continuous and isinstance(self.interface.action_space, MultiDiscrete):
            actions = as_choices(self.interface.action_space, actions)
        step = self._slots.step(actions.reshape(-1, *actions.shape[2:]))
        terminated, truncated = (
            flags[:: self._lead[1]] for flags in (step.terminated, step.truncated)
        )
        self._ended |= terminated | truncated
        packed = self._packed(step.observations, step.infos, terminated, truncated)
        packed.set((self.group, "reward"), self._tensor(step.rewards))
        if idle is not None and idle.any():
            rows = torch.from_numpy(idle)
            packed[rows] = tensordict.select(*packed.keys(True, True), strict=False)[rows]
            packed.get((self.group, "reward"))[rows], packed.get("done")[rows] = 0, True
        return packed

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(array.astype(np.float32, copy=False).reshape(*self._lead, -1))

    def _packed(
        self,
        observations: np.ndarray,
        infos: np.ndarray,
        terminated: np.ndarray,
        truncated: np.ndarray,
    ) -> TensorDict:
        group: dict[str, Any] = {"observation": self._tensor(observations)}
        if keys := self.interface.info_keys:
            group["info"] = dict(zip(keys, self._tensor(infos).split(1, -1), strict=True))
        if self.interface.masked:
            group["action_mask"] = torch.from_numpy(
                self.interface.masks(group["observation"].numpy())
            )
        flags = torch.from_numpy(
            np.stack([terminated, truncated, terminated | truncated])[..., None]
        )
        found = {self.group: TensorDict(group, self._lead), **dict(zip(_ENDS, flags, strict=True))}
        if self._with_state:
            found["state"] = torch.from_numpy(self.simulator.state())
        return TensorDict(found, self.batch_size, device=self.device)

    def render(self, mode: str = "rgb_array") -> Any:
        """The first copy."""
        rendering.metadata(mode)
        return rendering.render(self.simulator, mode)
