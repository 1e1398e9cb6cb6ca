"""The PettingZoo AEC view: agents hand in their actions in turn, and the last one moves the world.

PettingZoo's own conversion would store a bad action and fail on another agent's turn.
"""

from typing import Any

from pettingzoo import AECEnv

from spectrum_arena.envs.views.controls import warn_of_options
from spectrum_arena.envs.views.parallel import ZooView


class ZooAECEnv(ZooView, AECEnv):
    """This is the turn-by-turn PettingZoo environment that `spectrum_arena.env` makes."""

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        warn_of_options(options)
        self.infos = self._begin(seed)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.agent_selection = self.agents[0]
        self._skip_agent_selection = None
        self._pending = self._interface.blank_actions(1)

    def observe(self, agent: str) -> Any:
        observation = self.simulator.observations[0, self._seat[agent]].copy()
        if self._observes_masks:
            return self._with_mask(observation)
        return observation

    def step(self, action: Any) -> None:
        self._require_live_agents()
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        seat = self._seat[agent]
        action = self._interface.shaped(action, (), [agent])
        checked = self._interface.checked(action[None, None], 1, [agent])  # (copies, seats, ...)
        self._pending[:, seat] = checked[:, 0]
        self._cumulative_rewards[agent] = 0.0
        if seat == len(self.agents) - 1:
            outcome = self._play(self._pending)
            self.rewards, self.terminations, self.truncations, self.infos = outcome
            self._accumulate_rewards()
        elif seat == 0:
            self.rewards = dict.fromkeys(self.agents, 0.0)
        self.agent_selection = self.agents[(seat + 1) % len(self.agents)]
