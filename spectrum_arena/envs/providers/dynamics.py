"""One event at competing providers. The event loop is the hotspot's, over all their channels."""

import numpy as np

from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs.leasing.dynamics import open_episode, run_to_decision
from spectrum_arena.envs.leasing.periods import Periods
from spectrum_arena.envs.leasing.rules import Rules
from spectrum_arena.envs.quoting.dynamics import State, answer, collect
from spectrum_arena.envs.quoting.rules import Terms


@kernel
def begin(
    rules: Rules, owners: Periods, state: State, world: np.ndarray, where: np.ndarray
) -> None:
    """Start an episode in each copy that `where` selects."""
    for copy in range(len(where)):
        if where[copy]:
            state.now.customers[copy] = 0
            state.now.vacating[copy] = open_episode(rules, owners, state.street, world, copy)


@kernel
def advance(
    rules: Rules,
    terms: Terms,
    owners: Periods,
    state: State,
    world: np.ndarray,
    chance: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    infos: np.ndarray,
) -> None:
    """Apply the actions in each copy, and run it to its next decision."""
    for copy in range(len(actions)):
        start = state.street.clock[copy]
        answer(rules, terms, state, world, chance, copy, actions[copy], rewards[copy], infos[copy])
        state.now.vacating[copy] = run_to_decision(rules, owners, state.street, world, copy)
        collect(rules, terms, state, copy, start, rewards[copy], infos[copy])
