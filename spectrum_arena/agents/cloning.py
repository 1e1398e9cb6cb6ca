"""Behaviour cloning: fit an SB3 model's actor to recorded actions."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3 import DQN, SAC
from torch.nn import functional

from spectrum_arena.agents.menu_policy import MenuPolicy
from spectrum_arena.envs.interface import choice_counts

_UPDATES = 5000
_BATCH = 512
_RATE = 5e-3


def clone(model: Any, observations: np.ndarray, actions: np.ndarray) -> None:
    """Fit the model's actor to the actions. Its critics are left as they are."""
    optimiser = torch.optim.Adam(model.policy.parameters(), _RATE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.01, _UPDATES)
    inputs = torch.as_tensor(observations)
    targets = torch.as_tensor(actions).reshape(len(actions), -1)
    for _ in range(_UPDATES):
        rows = torch.randint(len(inputs), (_BATCH,))
        outputs = _actor_outputs(model, inputs[rows])
        loss = _loss(model, outputs, targets[rows])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    if isinstance(model, DQN):
        model.q_net_target.load_state_dict(model.q_net.state_dict())


def _loss(model: Any, outputs: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
    """Return the cross-entropy of choices, or the squared error of continuous actions."""
    if isinstance(model.policy, MenuPolicy):
        distribution = model.policy.action_dist.proba_distribution(outputs)
        return -distribution.log_prob(actions).mean()
    if isinstance(model.action_space, Box):
        return functional.mse_loss(outputs, actions)
    logits_by_part = outputs.split(choice_counts(model.action_space).tolist(), 1)
    losses = []
    for logits, choices in zip(logits_by_part, actions.T, strict=True):
        losses.append(functional.cross_entropy(logits, choices))
    return torch.stack(losses).mean()


def _actor_outputs(model: Any, observations: torch.Tensor) -> torch.Tensor:
    if isinstance(model, DQN):
        return model.q_net(observations)
    if isinstance(model, SAC):
        return model.actor(observations, deterministic=True)
    features = model.policy.features_extractor(observations)
    outputs = model.policy.action_net(model.policy.mlp_extractor.forward_actor(features))
    return outputs.tanh() if model.policy.squash_output else outputs
