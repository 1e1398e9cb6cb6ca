"""A trained network that shares its weights between items, on NumPy alone.

Each layer takes an item's own values and then a context that all items share. At first those are
the item's values beside the same less their mean, and the observation's shared values. After that
they are the last layer's outputs, and their mean and maximum over the items.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from spectrum_arena._support.errors import InputError
from spectrum_arena.agents.network import ACTIVATIONS, NetworkPolicy
from spectrum_arena.envs import Interface, Items
from spectrum_arena.envs.interface import ActionSpace, choice_counts


def outputs_for(items: Items, space: ActionSpace) -> int:
    """The means or logits that the last layer gives: for each item, if the action is theirs."""
    total = space.shape[0] if isinstance(space, Box) else int(choice_counts(space).sum())
    return total // len(items.columns) if items.acted_on else total


class SetNetworkPolicy(NetworkPolicy):
    def resized(self, interface: Interface) -> NetworkPolicy:
        if interface.items is None or _form(interface) != _form(self.interface):
            raise InputError(
                "this set policy was made for items, or actions on them, that the scenario lacks"
            )
        sized = replace(interface, masked=self.interface.masked)
        policy = SetNetworkPolicy(sized, self._layers, self._activation, self._head, self.own_seat)
        policy.randomised = self.randomised
        return policy

    def _unmasked(self, observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        items, rows = self.interface.items, len(observations)
        assert items is not None
        by_item = observations[:, np.array(items.columns)]
        context = observations[:, list(items.shared)]
        by_item = np.concatenate([by_item, by_item - by_item.mean(axis=1, keepdims=True)], axis=2)
        for weights, biases in self._layers[:-1]:
            width = by_item.shape[2]
            each = (by_item.reshape(-1, width) @ weights[:width]).reshape(*by_item.shape[:2], -1)
            each += (context @ weights[width:] + biases)[:, None]
            by_item = ACTIVATIONS[self._activation](each)
            context = np.hstack([by_item.mean(axis=1), by_item.max(axis=1)])
        weights, biases = self._layers[-1]
        if not items.acted_on:
            return context, context @ weights + biases
        outputs = by_item @ weights + biases
        in_blocks = isinstance(self.interface.action_space, Box)
        return context, (outputs.swapaxes(1, 2) if in_blocks else outputs).reshape(rows, -1)

    def _newer_header(self) -> dict[str, Any]:
        (features,) = self.interface.observation_space.shape
        return super()._newer_header() | {"items": self.interface.items, "features": features}


def _form(interface: Interface) -> tuple[Any, ...]:
    """All that must be the same at another size."""
    items, space = interface.items, interface.action_space
    assert items is not None
    sizes = (len(items.columns[0]), len(items.shared), outputs_for(items, space))
    return (*sizes, items.acted_on, type(space))
