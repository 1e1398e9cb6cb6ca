"""What a policy without memory does, as a table."""

import numpy as np
from gymnasium.spaces import Discrete

from spectrum_arena._support.errors import InputError
from spectrum_arena.envs import Interface, Predictor
from spectrum_arena.envs.policy import ask, check_fit


class NotTabularError(InputError):
    """The policy or the periods have memory, or the policy is random and gives no probabilities."""


def action_chances(policy: Predictor, interface: Interface, observations: np.ndarray) -> np.ndarray:
    """The chance of each `Discrete` action, for each observation."""
    assert isinstance(interface.action_space, Discrete)
    actions, ready = int(interface.action_space.n), check_fit(policy, interface)
    if not hasattr(ready, "probabilities"):
        return np.eye(actions)[_fixed_actions(ready, interface, observations)]
    table = np.array(ready.probabilities(observations.copy()), float)
    proper = table.shape == (len(observations), actions) and (table >= 0).all()
    if not proper or not np.allclose(table.sum(axis=1), 1):
        raise InputError("probabilities() must give one distribution over actions for each row")
    return table


def _fixed_actions(policy: Predictor, interface: Interface, observations: np.ndarray) -> np.ndarray:
    count, answers, who = len(observations), [], interface.agents[:1]
    # Enough repeats that a policy which randomises at one decision is most unlikely to pass.
    repeats = 1 if getattr(policy, "repeatable", False) else min(max(200_000 // count, 2), 200)
    for _ in range(repeats):
        actions, state = ask(policy, interface, observations, None, np.ones(count, bool))
        actions = interface.shaped(actions, (count,), who)
        answers.append(interface.checked(actions[:, None], count, who)[:, 0])
        if state is not None or (answers[-1] != answers[0]).any():
            raise NotTabularError(
                "exact evaluation needs a policy without memory that is deterministic, or has a "
                "method probabilities(observations)"
            )
    return answers[0]
