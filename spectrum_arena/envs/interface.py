"""What agents see and do, and the check that their actions are well formed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from numpy.typing import ArrayLike

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.kernels import kernel

ActionSpace = Box | Discrete | MultiDiscrete
Part = tuple[str, int | None, str]


class Field(NamedTuple):
    """The part of an observation or an action that has this `name`: `observation[field.place]`.

    `meaning` gives its unit or scaling too. For a `Discrete` action, `place` picks the choices.
    """

    name: str
    place: int | slice
    meaning: str


def laid_out(*parts: Part) -> tuple[Field, ...]:
    """Lay fields end to end, from their names, sizes and meanings.

    A size of None makes a lone value, and a size of 0 leaves the field out.
    """
    fields = []
    start = 0
    for name, size, meaning in parts:
        if size is None:
            fields.append(Field(name, start, meaning))
            start += 1
        elif size > 0:
            fields.append(Field(name, slice(start, start + size), meaning))
            start += size
    return tuple(fields)


class Items(NamedTuple):
    """Interchangeable things, such as channels, for which a policy can share its weights.

    `columns` has, for each item, the places of its values in an observation, and `shared` those
    that belong to none. If `acted_on`, the action is theirs too: blocks of one number for each in
    a `Box`, one choice for each in a `MultiDiscrete`, or the choice of one in a `Discrete`.

    In a packing problem, `loads` are the places among an item's values of the share that it needs
    of each resource. An item whose values are all 0 is absent.
    """

    columns: tuple[tuple[int, ...], ...]
    shared: tuple[int, ...] = ()
    acted_on: bool = True
    loads: tuple[int, ...] = ()

    @classmethod
    def in_blocks(cls, count: int, blocks: int, shared: int = 0, acted_on: bool = True) -> "Items":
        """Describe observations with `blocks` of one value for each item, then `shared` values."""
        edge = count * blocks
        columns = tuple(tuple(range(item, edge, count)) for item in range(count))
        return cls(columns, tuple(range(edge, edge + shared)), acted_on)


@dataclass(frozen=True)
class Interface:
    """The `observation_space` and `action_space` that all of a scenario's agents share.

    If `masked`, the action space is `Discrete(n)` and an observation ends with n flags that mark
    the actions worth telling apart. The others are legal too, and repeat a marked one. If
    `seats_differ`, what is learned in one seat doesn't carry over to another. A `menu` lists the
    few actions of a `Box` that are worth choosing among.

    `fields` name every value of an observation, and `action_fields` of an action. `reward` says in
    words what an agent earns. `info_keys` name the infos, and `items` the parts that are
    interchangeable.
    """

    agents: tuple[str, ...]
    observation_space: Box
    action_space: ActionSpace
    info_keys: tuple[str, ...] = ()
    masked: bool = False
    seats_differ: bool = False
    items: Items | None = None
    menu: tuple[tuple[float, ...], ...] = ()
    fields: tuple[Field, ...] = ()
    action_fields: tuple[Field, ...] = ()
    reward: str = ""

    def masks(self, observations: np.ndarray) -> np.ndarray:
        """Return flags in MaskablePPO's layout: one for each choice of each discrete component."""
        if isinstance(self.action_space, Box):
            raise InputError("continuous actions have no masks")
        if self.masked:
            return observations[..., -self.choices :] > 0.5
        return np.ones((*observations.shape[:-1], self.choices), bool)

    @cached_property
    def choices(self) -> int:
        """The number of choices, summed over the components of a discrete action."""
        return int(self._counts.sum())

    def info_dicts(self, rows: np.ndarray) -> list[dict[str, Any]]:
        """Return a new dict for each row of infos."""
        return [dict(zip(self.info_keys, row, strict=False)) for row in rows.tolist()]

    def blank_actions(self, copies: int) -> np.ndarray:
        space = self.action_space
        return np.zeros((copies, len(self.agents), *action_shape(space)), space.dtype)

    def checked(self, actions: Any, copies: int, agents: Sequence[str]) -> np.ndarray:
        """Return `actions` as a (copies, agents, ...) array, or raise an error naming the agent."""
        array = self.shaped(actions, (copies, len(agents)), agents)
        counts = self._counts
        values = array.ravel()
        if values.dtype != self._dtype:
            values = values.astype(np.float64)
        actions = np.empty(array.shape, self._dtype)
        if len(counts):
            fault = _copy_choices(values, counts, actions.ravel())
        else:
            fault = _copy_clipped(values, actions.ravel())
        if fault >= 0:
            copy, seat = map(int, np.unravel_index(fault, array.shape)[:2])
            where = f" of copy {copy}" if copies > 1 else ""
            need = f"in {self.action_space}" if len(counts) else "finite"
            raise InputError(
                f"{agents[seat]}{where}: the action must be {need}, not {array[copy, seat]}"
            )
        return actions

    @cached_property
    def _counts(self) -> np.ndarray:
        space = self.action_space
        return np.zeros(0, np.int64) if isinstance(space, Box) else choice_counts(space)

    @cached_property
    def _dtype(self) -> np.dtype:
        return np.dtype(self.action_space.dtype)

    @cached_property
    def _action_shape(self) -> tuple[int, ...]:
        return action_shape(self.action_space)

    def shaped(self, actions: Any, lead: tuple[int, ...], agents: Sequence[str]) -> np.ndarray:
        """Return `actions` as a numeric array with one action for each index of the axes `lead`."""
        expected = (*lead, *self._action_shape)
        array = as_array(actions)
        if array.dtype.kind not in "biuf" or array.shape != expected:
            who = agents[0] if len(agents) == 1 else f"{agents[0]} to {agents[-1]}"
            got = f"shape {array.shape}" if array.dtype.kind in "biuf" else f"{actions!r:.60}"
            raise InputError(f"{who}: expected numeric actions of shape {expected}, got {got}")
        return array


def as_array(values: Any) -> np.ndarray:
    """Read numbers in any form, even tensors with a gradient. Anything else gives no numbers."""
    try:
        return np.asarray(values)
    except (ValueError, TypeError, RuntimeError):
        pass
    try:
        return np.asarray(_as_lists(values))
    except (ValueError, TypeError, RuntimeError):
        return np.asarray(None)


def _as_lists(values: Any) -> Any:
    if isinstance(values, list | tuple):
        return [_as_lists(each) for each in values]
    return values.tolist() if hasattr(values, "tolist") else values


@kernel
def _copy_clipped(values: np.ndarray, out: np.ndarray) -> int:
    """Copy values, held between -1 and 1. Return the place of the first bad one, or -1."""
    finite = True
    for place in range(len(values)):  # with no way out, so that it vectorises
        finite &= abs(values[place]) < np.inf
        out[place] = min(max(values[place], -1.0), 1.0)
    if finite:
        return -1
    for place in range(len(values)):
        if not abs(values[place]) < np.inf:
            return place
    return -1


@kernel
def _copy_choices(values: np.ndarray, counts: np.ndarray, out: np.ndarray) -> int:
    """Copy choices. Return the place of the first that is not among its `counts`, or -1."""
    component = 0
    for place in range(len(values)):
        value = values[place]
        if not 0 <= value < counts[component] or int(value) != value:
            return place
        out[place] = value
        component = component + 1 if component + 1 < len(counts) else 0
    return -1


def action_shape(space: ActionSpace) -> tuple[int, ...]:
    return tuple(space.shape or ())


def choice_counts(space: Discrete | MultiDiscrete) -> np.ndarray:
    """Return the number of choices in each component of a discrete action."""
    return np.array([space.n]) if isinstance(space, Discrete) else space.nvec


def seats(role: str, count: int) -> tuple[str, ...]:
    return tuple(f"{role}_{index}" for index in range(count))


def flat_box(low: ArrayLike, high: ArrayLike, size: int) -> Box:
    return Box(np.full(size, low, np.float32), np.full(size, high, np.float32))
