"""From an SB3 model to a policy that needs only NumPy."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, SAC
from torch import nn

from spectrum_arena.agents.network import Head, Layer, NetworkPolicy
from spectrum_arena.envs import Interface


def export(model: Any, interface: Interface, seat: int | None) -> NetworkPolicy:
    """A copy of an `MlpPolicy`'s actor, which learned in `seat`, or with None in all of them."""
    policy = model.policy
    head: Head
    if isinstance(model, DQN):
        layers, head = _layers(*policy.q_net.q_net), "values"
    elif isinstance(model, SAC):
        outputs = _side_by_side(*_layers(policy.actor.mu, policy.actor.log_std))
        layers, head = [*_layers(*policy.actor.latent_pi), outputs], "squashed"
    else:
        layers = _layers(*policy.mlp_extractor.policy_net, policy.action_net)
        head = "logits"
        if isinstance(interface.action_space, Box):
            deviations = (np.zeros_like(layers[-1][0]), policy.log_std.detach().numpy())
            layers[-1], head = _side_by_side(layers[-1], deviations), "clipped"
    interface = replace(interface, masked=interface.masked and isinstance(model, MaskablePPO))
    activation = {nn.Tanh: "tanh", nn.ReLU: "relu"}[policy.activation_fn]
    return NetworkPolicy(interface, layers, activation, head, seat)


def _layers(*modules: nn.Module) -> list[Layer]:
    return [
        (module.weight.detach().numpy().T.copy(), module.bias.detach().numpy().copy())
        for module in modules
        if isinstance(module, nn.Linear)
    ]


def _side_by_side(left: Layer, right: Layer) -> Layer:
    return np.hstack([left[0], right[0]]), np.hstack([left[1], right[1]])
