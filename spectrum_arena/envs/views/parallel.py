"""The PettingZoo parallel view."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, Space
from pettingzoo import ParallelEnv

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs.simulator import Simulator
from spectrum_arena.envs.views import rendering
from spectrum_arena.envs.views.controls import Controls, warn_of_options

Observations = dict[str, Any]  # arrays, unless they hold their masks
Infos = dict[str, dict[str, Any]]


class ZooView(Controls):
    """This base of the two PettingZoo views holds agents, spaces, masks, state and rendering."""

    metadata: dict[str, Any]

    def __init__(
        self, simulator: Simulator, render_mode: str | None = None, action_mask: bool | str = False
    ) -> None:
        if isinstance(action_mask, str) and action_mask != "observation":
            raise InputError(
                f"action_mask must be True, False or 'observation', not {action_mask!r}"
            )
        if action_mask and not isinstance(simulator.interface.action_space, Discrete):
            raise InputError("action_mask needs Discrete actions, and this scenario has others")
        self._with_masks = bool(action_mask)
        self._observes_masks = action_mask == "observation"
        identity = {"name": f"{simulator.scenario.name}-v0", "is_parallelizable": True}
        self.metadata = rendering.metadata(render_mode) | identity
        self.render_mode = render_mode
        self.simulator = simulator
        interface = simulator.interface
        self._interface = interface
        self.possible_agents = list(interface.agents)
        self.agents: list[str] = []
        self._flags = [dict.fromkeys(interface.agents, flag) for flag in (False, True)]
        self._seat = {agent: seat for seat, agent in enumerate(interface.agents)}
        self.observation_spaces = self._one_each(self._observed_space())
        self.action_spaces = self._one_each(interface.action_space)
        self.state_space = simulator.state_space()
        self._fix_settings("action_mask")

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def action_masks(self, agent: str) -> np.ndarray:
        """Return a flag for each action that is worth choosing for the `agent`."""
        return self._interface.masks(self.simulator.observations[0, self._seat[agent]])

    def state(self) -> np.ndarray:
        return self.simulator.state()[0]

    def render(self) -> Any:
        return rendering.render(self.simulator, self.render_mode)

    def close(self) -> None:
        pass

    def _begin(self, seed: int | None) -> Infos:
        self.simulator.reset(seed)
        self.agents = list(self.possible_agents)
        rendering.show(self.simulator, self.render_mode)
        return self._infos(self.simulator.blank_infos())

    def _play(
        self, actions: np.ndarray
    ) -> tuple[dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Play one step, and return the rewards, terminations, truncations and infos by agent."""
        step = self.simulator.step(actions)
        rendering.show(self.simulator, self.render_mode)
        return (
            self._by_agent(step.rewards[0].tolist()),
            self._flags[step.terminated.item()].copy(),
            self._flags[step.truncated.item()].copy(),
            self._infos(step.infos),
        )

    def _require_live_agents(self) -> None:
        if not self.agents:
            raise InputError("no episode is under way; call reset()")

    def _observed_space(self) -> Space:
        space = self._interface.observation_space
        if not self._observes_masks:
            return space
        flags = Box(0, 1, self._interface.masks(space.low).shape, np.int8)
        return Dict(observation=space, action_mask=flags)

    def _with_mask(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """Return an observation in the form of PettingZoo's classic games."""
        mask = self._interface.masks(observation).astype(np.int8)
        return {"observation": observation, "action_mask": mask}

    def _one_each(self, space: Space) -> dict[str, Space]:
        """Return a copy of the space for each agent, because a space carries a generator."""
        return {agent: deepcopy(space) for agent in self.possible_agents}

    def _by_agent(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, values, strict=True))

    def _infos(self, values: np.ndarray) -> Infos:
        infos = self._by_agent(self._interface.info_dicts(values[0]))
        if self._with_masks:
            for agent, info in infos.items():
                info["action_mask"] = self.action_masks(agent).astype(np.int8)
        return infos


class ZooParallelEnv(ZooView, ParallelEnv):
    """This is the simultaneous PettingZoo environment that `spectrum_arena.parallel_env` makes."""

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        warn_of_options(options)
        infos = self._begin(seed)
        return self._observations(), infos

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        self._require_live_agents()
        rewards, terminated, truncated, infos = self._play(self._stack(actions))
        if terminated[self.agents[0]] or truncated[self.agents[0]]:
            self.agents = []
        return self._observations(), rewards, terminated, truncated, infos

    def _observations(self) -> Observations:
        rows = self.simulator.observations[0].copy()
        if self._observes_masks:
            return self._by_agent(map(self._with_mask, rows))
        return self._by_agent(rows)

    def _stack(self, actions: Mapping[str, Any]) -> np.ndarray:
        """Return the agents' actions as one array of shape (1, agents, ...)."""
        if not isinstance(actions, (dict, Mapping)):
            raise InputError(f"expected a dict from agent to action, got {type(actions).__name__}")
        if actions.keys() != self._seat.keys():
            missing = [agent for agent in self.agents if agent not in actions]
            if missing:
                raise InputError(f"no action for {', '.join(missing)}")
            unknown = [str(agent) for agent in actions if agent not in self._seat]
            raise InputError(f"unknown agent {', '.join(unknown)}")
        try:
            ordered = [actions[agent] for agent in self.agents]
            return self._interface.shaped(ordered, (len(ordered),), self.agents)[None]
        except InputError:
            for agent in self.agents:  # find whose action it was
                self._interface.shaped(actions[agent], (), [agent])
            raise
