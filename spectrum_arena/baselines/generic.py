"""Baselines that need no model."""

import numpy as np
from gymnasium.spaces import Box, Discrete
from numpy.typing import ArrayLike

from spectrum_arena.envs import Context, Interface, Policy, uniforms
from spectrum_arena.envs.interface import action_shape
from spectrum_arena.envs.policy import MixedPolicy


class Constant(Policy):
    """A policy that always takes the same action."""

    repeatable = True

    def __init__(self, interface: Interface, action: ArrayLike) -> None:
        super().__init__(interface)
        self._action = action

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        space = self.interface.action_space
        return np.full((len(observations), *action_shape(space)), self._action, space.dtype)


class _RandomChoice(MixedPolicy):
    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        masks = self.interface.masks(observations)
        return masks / masks.sum(axis=1, keepdims=True)


class _RandomVector(Policy):
    randomised = True

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        space = self.interface.action_space
        assert not isinstance(space, Discrete)
        draws = uniforms(context.streams, space.shape[0])
        if isinstance(space, Box):
            return 2 * draws - 1
        return (draws * space.nvec).astype(np.int64)


def random_policy(interface: Interface) -> Policy:
    """Return a policy that is uniform over the action space, or over the unmasked actions."""
    kind = _RandomChoice if isinstance(interface.action_space, Discrete) else _RandomVector
    return kind(interface)
