"""How a model puts its steps in its own words and units, for tables and reports."""

from copy import deepcopy
from typing import Generic, TypeVar

import numpy as np
from gymnasium.spaces import Discrete

from spectrum_arena.envs import Simulator
from spectrum_arena.envs.interface import Field
from spectrum_arena.envs.simulator import Step

Sim = TypeVar("Sim", bound=Simulator)
# Each array is (copies, agents, ...). Further axes make a column for each item, as `price_0`, and
# one of the first two may have length 1 if all share its value.
Columns = dict[str, np.ndarray]


class Narrator(Generic[Sim]):
    """Spells out the steps of one `simulator`. Override what its declared fields don't say well.

    Observations and actions are shaped (copies, agents, ...), except in `kinds`.
    """

    def __init__(self, simulator: Sim) -> None:
        self.simulator = simulator
        self.interface = simulator.interface
        self.seats = np.arange(len(self.interface.agents))

    def observed(self, observations: np.ndarray) -> Columns:
        """Return what the agents see, before the step. By default that is `fields`."""
        return self.fields(observations)

    def decided(self, observations: np.ndarray, actions: np.ndarray) -> Columns:
        """Return what the actions mean, before the step. Each name starts with "action".

        This is asked about the expert's actions too, so it must leave the simulator as it is.
        """
        if isinstance(self.interface.action_space, Discrete):
            return {"action": self._choices()[actions]}
        if not self.interface.action_fields:
            return {"action": actions}
        parts = _split(actions, self.interface.action_fields)
        return {f"action_{name}": values for name, values in parts.items()}

    def resulted(self, observations: np.ndarray, step: Step) -> Columns:
        """Return what came of the step and isn't in its infos. `observations` preceded it."""
        return {}

    def kinds(self, observations: np.ndarray, actions: np.ndarray, seat: int) -> list[str]:
        """Name the kind of each of one seat's decisions, given in rows, as "admits class 0"."""
        if isinstance(self.interface.action_space, Discrete):
            return [f"chooses {choice}" for choice in self._choices()[actions]]
        return ["takes any action"] * len(actions)

    def fields(self, observations: np.ndarray) -> Columns:
        """Return the declared fields of observations, as they are scaled, without the mask."""
        if not self.interface.fields:
            return {"value": observations}
        fields = _split(observations, self.interface.fields)
        if self.interface.masked:
            fields.pop("mask", None)
        return fields

    def after(self, actions: np.ndarray) -> Sim:
        """Return a copy of the simulator that has taken these actions."""
        unchanging = (self.simulator.scenario, self.interface)
        simulator = deepcopy(self.simulator, {id(part): part for part in unchanging})
        simulator.step(actions)
        return simulator

    def _choices(self) -> np.ndarray:
        """Return each discrete action's name, or its number if it has none."""
        numbers = np.arange(self.interface.choices)
        if not self.interface.action_fields:
            return numbers
        names = [str(number) for number in numbers]
        for field in self.interface.action_fields:
            if isinstance(field.place, slice):
                for index, number in enumerate(numbers[field.place]):
                    names[number] = f"{field.name} {index}"
            else:
                names[field.place] = field.name
        return np.array(names)


def _split(values: np.ndarray, fields: tuple[Field, ...]) -> Columns:
    return {field.name: values[..., field.place] for field in fields}


def whole(values: np.ndarray) -> np.ndarray:
    """Return the counts that these values stand for, up to rounding."""
    return np.rint(values).astype(np.int64)
