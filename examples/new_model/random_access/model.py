"""Slotted random access: its settings, rules, expert and training defaults."""

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field

from spectrum_arena.catalogue import Model, Recipe
from spectrum_arena.envs import Interface, Policy, Scenario, Simulator, uniforms


class AccessScenario(Scenario):
    expert: str = "best-channel"
    radios: int = Field(3, ge=1, le=100)
    channels: int = Field(4, ge=2, le=100)


class AccessSimulator(Simulator):
    """Each radio sees its gain on every channel and picks one. Radios that collide earn nothing."""

    def __init__(self, scenario, copies=1):
        super().__init__(scenario, copies)
        self.gains = np.zeros((copies, scenario.radios, scenario.channels))

    @staticmethod
    def interface_for(scenario):
        agents = tuple(f"radio_{index}" for index in range(scenario.radios))
        return Interface(agents, Box(0, 1, (scenario.channels,)), Discrete(scenario.channels))

    def begin(self, where):
        draws = uniforms(self.world, self.gains[0].size, where)
        self.gains[where] = draws.reshape(-1, *self.gains.shape[1:])

    def advance(self, actions, rewards, terminated, infos):
        alone = (actions[:, :, None] == actions[:, None]).sum(axis=2) == 1
        rewards[:] = alone * np.take_along_axis(self.gains, actions[..., None], axis=2)[..., 0]
        self.begin(np.ones(self.copies, bool))

    def observe(self, out):
        out[:] = self.gains


class BestChannel(Policy):
    def __init__(self, scenario):
        super().__init__(AccessSimulator.interface_for(scenario))

    def act(self, observations, context):
        return observations.argmax(axis=1)


def recipe(scenario):
    """Each slot stands alone, so the learner needs no discount."""
    return Recipe(
        "ppo", 20_000 * scenario.channels, {"gamma": 0.0, "n_steps": 16, "batch_size": 512}
    )


MODEL = Model(AccessScenario, AccessSimulator, {"best-channel": BestChannel}, recipe=recipe)
