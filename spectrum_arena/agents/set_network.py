"""A network that shares its weights between items, for NumPy and torch alike.

Each layer takes an item's own values and then a context that all items share. At first those are
the item's values beside the same less their mean, and the observation's shared values. After that
they are the last layer's outputs, and their mean and maximum over the items.

In a packing problem, an item also hears at each layer from those that need the same resources, and
from those that would fit beside it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from spectrum_arena._support.errors import InputError
from spectrum_arena.agents.network import ACTIVATIONS, NetworkPolicy
from spectrum_arena.envs import Interface, Items
from spectrum_arena.envs.interface import ActionSpace, choice_counts

_ROOM, _TINY = 1 + 1e-5, 1e-12
_SHARPNESS = 8  # of the norm that stands in for a maximum


def outputs_for(items: Items, space: ActionSpace) -> int:
    """The means or logits that the last layer gives: for each item, if the action is theirs."""
    total = space.shape[0] if isinstance(space, Box) else int(choice_counts(space).sum())
    return total // len(items.columns) if items.acted_on else total


def input_width(items: Items, last_width: int | None) -> int:
    """Of a layer's values for one item, after a layer of that width or at the start."""
    if last_width is None:
        values = len(items.columns[0])
        return 3 * (values - len(items.loads) + 3) if items.loads else 2 * values
    return 3 * last_width if items.loads else last_width


def run_layers(
    xp: Any, items: Items, layers: Sequence[Any], activation: Callable, by_item: Any, context: Any
) -> tuple[Any, Any]:
    """The last values of each item, and the last context. `xp` is numpy or torch."""
    packing = _Packing(xp, items, by_item) if items.loads else None
    for depth, (weights, biases) in enumerate(layers):
        if packing:
            by_item = packing.with_messages(by_item) if depth else packing.first_values
        elif depth == 0:
            by_item = xp.concatenate([by_item, by_item - by_item.mean(1)[:, None]], 2)
        rows, count, width = by_item.shape
        each = (by_item.reshape(-1, width) @ weights[:width]).reshape(rows, count, -1)
        by_item = activation(each + (context @ weights[width:] + biases)[:, None])
        by_item = by_item * packing.present if packing else by_item
        context = xp.concatenate([by_item.mean(1), xp.amax(by_item, 1)], 1)
    return by_item, context


class _Packing:
    """Who shares which resources with whom, and who fits beside whom."""

    def __init__(self, xp: Any, items: Items, by_item: Any) -> None:
        self._xp, self.present = xp, xp.sign(abs(by_item).sum(2))[..., None]
        self._loads = loads = by_item[..., list(items.loads)]
        fits = self.present * self.present.swapaxes(1, 2) > 0
        for resource in range(loads.shape[2]):
            fits &= loads[:, :, None, resource] <= _ROOM - loads[:, None, :, resource]
        places = xp.ones_like(loads[..., 0]).cumsum(1)  # unlike arange, on the loads' device
        fits = (fits & (places[:, :, None] != places[:, None])) * self.present
        demand = loads.sum(1)[:, None]
        self._users = (loads / (demand + _TINY)).swapaxes(1, 2)
        self._beside = fits / (fits.sum(2)[..., None] + _TINY)
        scarcity = (demand / (xp.amax(demand, 2)[..., None] + _TINY)) ** 2
        sizes = [xp.amax(loads, 2), (loads * scarcity).mean(2), fits.mean(2)]
        values = by_item[..., [at for at in range(by_item.shape[2]) if at not in items.loads]]
        values = xp.concatenate([values, xp.stack(sizes, 2)], 2)
        values = values / (xp.amax(abs(values), 1)[:, None] + _TINY)
        mean = values.sum(1)[:, None] / (self.present.sum(1)[:, None] + _TINY)
        best_beside = (fits @ values**_SHARPNESS + _TINY) ** (1 / _SHARPNESS)
        self.first_values = xp.concatenate([values, 3 * (values - mean), best_beside], 2)

    def with_messages(self, values: Any) -> Any:
        from_rivals = self._loads @ (self._users @ values) / self._loads.shape[2]
        return self._xp.concatenate([values, from_rivals, self._beside @ values], 2)


class SetNetworkPolicy(NetworkPolicy):
    def resized(self, interface: Interface) -> NetworkPolicy:
        if interface.items and self.interface.items and not self.interface.items.loads:
            interface = replace(interface, items=interface.items._replace(loads=()))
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
        inputs = observations[:, np.array(items.columns)], observations[:, list(items.shared)]
        hidden, activation = self._layers[:-1], ACTIVATIONS[self._activation]
        by_item, context = run_layers(np, items, hidden, activation, *inputs)
        weights, biases = self._layers[-1]
        if not items.acted_on:
            return context, context @ weights + biases
        outputs = by_item @ weights + biases
        in_blocks = isinstance(self.interface.action_space, Box)
        return context, (outputs.swapaxes(1, 2) if in_blocks else outputs).reshape(rows, -1)

    @property
    def newer_version(self) -> int:
        return 3 if "loads" in self._newer_header() else 2

    def _newer_header(self) -> dict[str, Any]:
        items, (features,) = self.interface.items, self.interface.observation_space.shape
        assert items is not None
        header = super()._newer_header() | {"items": items[:3], "features": features}
        return header | {"loads": items.loads} if items.loads else header


def _form(interface: Interface) -> tuple[Any, ...]:
    """All that must be the same at another size."""
    items, space = interface.items, interface.action_space
    assert items is not None
    sizes = (input_width(items, None), len(items.shared), outputs_for(items, space))
    return (*sizes, items.acted_on, bool(items.loads), type(space))
