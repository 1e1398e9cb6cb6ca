"""From an SB3 model to a policy that needs only NumPy."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from sb3_contrib import QRDQN, TQC, MaskablePPO
from stable_baselines3 import DQN, SAC, TD3
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.vec_env import unwrap_vec_wrapper
from torch import nn

from spectrum_arena._support.errors import InputError
from spectrum_arena.agents.central_critic import (
    CentralCriticPolicy,
    MaskableCentralCriticPolicy,
    WithState,
)
from spectrum_arena.agents.limits import KeepLimits
from spectrum_arena.agents.menu_policy import MenuPolicy
from spectrum_arena.agents.network import (
    ACTIVATIONS,
    LOG_DEVIATIONS,
    Head,
    Layer,
    NetworkPolicy,
    StateNoise,
)
from spectrum_arena.agents.sb3_models import changes_observations
from spectrum_arena.agents.set_network import SetNetworkPolicy
from spectrum_arena.agents.set_policy import MaskableSetPolicy, SetPolicy
from spectrum_arena.agents.standard import Standardised
from spectrum_arena.envs import Interface
from spectrum_arena.envs.views.sb3 import SB3VecEnv

_OUR_POLICIES = (
    *(SetPolicy, MaskableSetPolicy, MenuPolicy),
    *(CentralCriticPolicy, MaskableCentralCriticPolicy),
)


def export(model: Any, interface: Interface, seat: int | None) -> NetworkPolicy:
    """A copy of a model's actor, which learned in `seat`, or with None in all of them."""
    policy = model.policy
    head: Head
    noise, kind = None, NetworkPolicy
    if isinstance(model, DQN):
        layers, head = _layers(*policy.q_net.q_net), "values"
    elif isinstance(model, QRDQN):
        layers, head = _layers(*policy.quantile_net.quantile_net), "values"
        layers[-1] = _mean_of_quantiles(layers[-1], policy.n_quantiles)
    elif isinstance(model, TD3):
        layers, head = _layers(*policy.actor.mu), "squashed"
        weights, biases = layers[-1]
        no_noise = np.zeros_like(weights), np.full_like(biases, LOG_DEVIATIONS[0])
        layers[-1] = _side_by_side(layers[-1], no_noise)
    elif isinstance(model, SAC | TQC) and model.use_sde:
        actor = policy.actor
        layers, head = _layers(*actor.latent_pi, *actor.mu.modules()), "squashed"
        noise = StateNoise(_variances(actor), actor.clip_mean or None)
    elif isinstance(model, SAC | TQC):
        outputs = _side_by_side(*_layers(policy.actor.mu, policy.actor.log_std))
        layers, head = [*_layers(*policy.actor.latent_pi), outputs], "squashed"
    elif isinstance(policy, SetPolicy | MaskableSetPolicy):
        kind, interface = SetNetworkPolicy, replace(interface, items=policy.items)
        layers, head = _layers(*policy.mlp_extractor.layers, policy.mlp_extractor.head), "logits"
        if isinstance(interface.action_space, Box):
            layers[-1], head = _with_deviations(layers[-1], policy.own_log_std), "clipped"
    else:
        layers = _layers(*policy.mlp_extractor.policy_net, policy.action_net)
        head = "logits"
        if isinstance(policy.features_extractor, Standardised):
            layers[0] = policy.features_extractor.folded_into(layers[0])
        if model.use_sde:
            head = "squashed" if policy.squash_output else "clipped"
            noise = StateNoise(_variances(policy))
        elif isinstance(model.action_space, Box) and not isinstance(policy, MenuPolicy):
            layers[-1], head = _with_deviations(layers[-1], policy.log_std), "clipped"
    interface = replace(interface, masked=interface.masked and isinstance(model, MaskablePPO))
    activation = policy.activation_fn.__name__.lower()
    return kind(interface, layers, activation, head, seat, noise)


def export_policy(model: Any) -> NetworkPolicy:
    """An SB3 model that learned in `sb3_env`, as a policy on NumPy that can be saved.

    It is randomised if the model learned under `KeepLimits`.
    """
    if not isinstance(model, OnPolicyAlgorithm | DQN | QRDQN | SAC | TQC | TD3):
        raise InputError(
            f"{type(model).__name__} can't be exported; evaluate takes an SB3 model as it is"
        )
    env = model.get_env()
    if env is None or not isinstance(env.unwrapped, SB3VecEnv):
        raise InputError("the model needs its sb3_env; give that to its load, or to set_env")
    under = unwrap_vec_wrapper(env, WithState)
    if changes_observations(env, apart_from=under):
        raise InputError("a model under VecFrameStack or normalised observations can't be exported")
    known = type(model.policy) in (model.policy_aliases.get("MlpPolicy"), *_OUR_POLICIES)
    plain = known and model.policy_kwargs.get("features_extractor_class") in (None, Standardised)
    if not plain or model.policy.activation_fn.__name__.lower() not in ACTIVATIONS:
        raise InputError(
            "only MlpPolicy and our own policies can be exported, with no memory, SB3's own "
            f"features and one of the activations {', '.join(ACTIVATIONS)}; evaluate takes an SB3 "
            "model as it is"
        )
    policy = export(model, env.unwrapped.interface, env.unwrapped.lone_seat)
    policy.randomised = unwrap_vec_wrapper(env, KeepLimits) is not None
    return policy


def _with_deviations(means: Layer, log_std: Any) -> Layer:
    return _side_by_side(means, (np.zeros_like(means[0]), log_std.detach().cpu().numpy()))


def _mean_of_quantiles(layer: Layer, count: int) -> Layer:
    weights, biases = layer
    return weights.reshape(len(weights), count, -1).mean(1), biases.reshape(count, -1).mean(0)


def _variances(actor: Any) -> np.ndarray:
    return actor.action_dist.get_std(actor.log_std).detach().cpu().numpy() ** 2


def _layers(*modules: nn.Module) -> list[Layer]:
    return [
        (module.weight.detach().cpu().numpy().T.copy(), module.bias.detach().cpu().numpy().copy())
        for module in modules
        if isinstance(module, nn.Linear)
    ]


def _side_by_side(left: Layer, right: Layer) -> Layer:
    return np.hstack([left[0], right[0]]), np.hstack([left[1], right[1]])
