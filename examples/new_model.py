"""A model from outside the package: slotted random access. It gets every view, and scores."""

import numpy as np
from gymnasium.spaces import Box, Discrete
from pydantic import Field

import spectrum_arena as sa
from spectrum_arena.catalogue import Model, register_model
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


register_model("access", Model(AccessScenario, AccessSimulator, {"best-channel": BestChannel}))

scenario = sa.load({"model": "access"}, radios=4)
print(sa.parallel_env(scenario).possible_agents)
print(f"expert: {sa.evaluate(scenario, 'expert', episodes=400).mean:.1f} an episode")
