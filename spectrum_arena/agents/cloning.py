"""Behaviour cloning: fit an SB3 model's actor to recorded actions."""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3 import DQN, SAC
from torch.nn import functional

from spectrum_arena.agents.menu_policy import MenuPolicy
from spectrum_arena.envs.interface import choice_counts

_UPDATES, _BATCH, _RATE = 5000, 512, 5e-3


def clone(model: Any, observations: np.ndarray, actions: np.ndarray) -> None:
    """Cross-entropy for choices, squared error for continuous actions. Critics are untouched."""
    optimiser = torch.optim.Adam(model.policy.parameters(), _RATE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.01, _UPDATES)
    seen = torch.as_tensor(observations)
    done = torch.as_tensor(actions).reshape(len(actions), -1)
    space = model.action_space
    for _ in range(_UPDATES):
        rows = torch.randint(len(seen), (_BATCH,))
        outputs = _actor_outputs(model, seen[rows])
        if isinstance(model.policy, MenuPolicy):
            loss = -model.policy.action_dist.proba_distribution(outputs).log_prob(done[rows]).mean()
        elif isinstance(space, Box):
            loss = functional.mse_loss(outputs, done[rows])
        else:
            parts = zip(outputs.split(choice_counts(space).tolist(), 1), done[rows].T, strict=True)
            loss = torch.stack([functional.cross_entropy(*part) for part in parts]).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    if isinstance(model, DQN):
        model.q_net_target.load_state_dict(model.q_net.state_dict())


def _actor_outputs(model: Any, observations: torch.Tensor) -> torch.Tensor:
    if isinstance(model, DQN):
        return model.q_net(observations)
    if isinstance(model, SAC):
        return model.actor(observations, deterministic=True)
    features = model.policy.features_extractor(observations)
    outputs = model.policy.action_net(model.policy.mlp_extractor.forward_actor(features))
    return outputs.tanh() if model.policy.squash_output else outputs
