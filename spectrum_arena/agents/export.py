"""From an SB3 model to a policy that needs only NumPy."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, SAC
from torch import nn

from spectrum_arena.agents.network import Head, Layer, NetworkPolicy, StateNoise
from spectrum_arena.envs import Interface


def export(model: Any, interface: Interface, seat: int | None) -> NetworkPolicy:
    """A copy of an `MlpPolicy`'s actor, which learned in `seat`, or with None in all of them."""
    policy = model.policy
    head: Head
    noise = None
    if isinstance(model, DQN):
        layers, head = _layers(*policy.q_net.q_net), "values"
    elif isinstance(model, SAC) and model.use_sde:
        actor = policy.actor
        layers, head = _layers(*actor.latent_pi, *actor.mu.modules()), "squashed"
        noise = StateNoise(_variances(actor), actor.clip_mean or None)
    elif isinstance(model, SAC):
        outputs = _side_by_side(*_layers(policy.actor.mu, policy.actor.log_std))
        layers, head = [*_layers(*policy.actor.latent_pi), outputs], "squashed"
    else:
        layers = _layers(*policy.mlp_extractor.policy_net, policy.action_net)
        head = "logits"
        if model.use_sde:
            head = "squashed" if policy.squash_output else "clipped"
            noise = StateNoise(_variances(policy))
        elif isinstance(interface.action_space, Box):
            deviations = (np.zeros_like(layers[-1][0]), policy.log_std.detach().numpy())
            layers[-1], head = _side_by_side(layers[-1], deviations), "clipped"
    interface = replace(interface, masked=interface.masked and isinstance(model, MaskablePPO))
    activation = policy.activation_fn.__name__.lower()
    return NetworkPolicy(interface, layers, activation, head, seat, noise)


def _variances(actor: Any) -> np.ndarray:
    return actor.action_dist.get_std(actor.log_std).detach().numpy() ** 2


def _layers(*modules: nn.Module) -> list[Layer]:
    return [
        (module.weight.detach().numpy().T.copy(), module.bias.detach().numpy().copy())
        for module in modules
        if isinstance(module, nn.Linear)
    ]


def _side_by_side(left: Layer, right: Layer) -> Layer:
    return np.hstack([left[0], right[0]]), np.hstack([left[1], right[1]])
