"""The operators' baselines, in either action space."""

from typing import Literal

import numpy as np

from spectrum_arena._support.kernels import allocating_kernel
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.dpass import OperatorScenario, OperatorSimulator, bidding
from spectrum_arena.envs.dpass import operator_simulator as layout
from spectrum_arena.envs.dpass.bidding import LOCK, MYOPIC, SKIP, Rules, rules_for
from spectrum_arena.envs.dpass.cells import Round, Workspace, new_workspace
from spectrum_arena.envs.dpass.response import split_bandwidth

Style = Literal["myopic", "always-lock", "nearest-only", "abstain"]
_MODES = {"myopic": MYOPIC, "always-lock": LOCK, "nearest-only": MYOPIC, "abstain": SKIP}


def blocks_of(scenario: OperatorScenario, observations: np.ndarray) -> np.ndarray:
    """Return the observations' values by user, as (rows, blocks, users)."""
    edge = layout.BLOCKS * scenario.users
    return observations[:, :edge].astype(float).reshape(-1, layout.BLOCKS, scenario.users)


class Bidder(Policy):
    """A bidder plays an operator by a fixed rule, in either action space.

    Args:
        scenario: The scenario in which it bids.
        style: `myopic` is the paper's bidder. `always-lock` offers only A_max. `nearest-only` is
            myopic about the users to whom no rival is nearer, and leaves the others. `abstain`
            never bids.
    """

    def __init__(self, scenario: OperatorScenario, style: Style = "myopic") -> None:
        super().__init__(OperatorSimulator.interface_for(scenario))
        self._scenario = scenario
        self._style = style
        self._rules = rules_for(scenario)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        blocks = blocks_of(self._scenario, observations)
        modes = np.full((len(observations), self._scenario.users), _MODES[self._style])
        if self._style == "nearest-only":
            modes[blocks[:, layout.EFFICIENCY] < blocks[:, layout.RIVAL_EFFICIENCY]] = SKIP
        return self.in_modes(observations, modes)

    def in_modes(self, observations: np.ndarray, modes: np.ndarray) -> np.ndarray:
        """Return the actions that bid myopically, lock or skip, as `modes` says for each user."""
        if self._scenario.actions == "assisted":
            return modes
        scenario = self._scenario
        rules = self._rules
        blocks = blocks_of(scenario, observations)
        rest = observations[:, blocks[0].size :].astype(float)
        users = np.tile(np.arange(scenario.users), (len(blocks), 1))
        if scenario.users_differ:
            users = np.rint(rest[:, layout.SCALARS :] * scenario.users).astype(np.int64)
        widest = max(operator.bandwidth for operator in scenario.operators)
        bandwidths = rest[:, layout.BANDWIDTH] * widest
        costs = rest[:, layout.FIXED_COST] * rules.fixed_cost.max()
        shares = np.zeros(modes.shape)
        users = users.clip(0, scenario.users - 1)
        _split(rules, new_workspace(rules.demand), blocks, users, modes, bandwidths, costs, shares)
        # −1 rather than 0 for no offer, so that a learner that imitates this has a margin.
        weights = np.where(shares > 0, shares, -1.0)
        levels = modes == LOCK
        return np.hstack([weights, levels])


@allocating_kernel
def _split(
    rules: Rules,
    work: Workspace,
    blocks: np.ndarray,
    users: np.ndarray,
    modes: np.ndarray,
    bandwidths: np.ndarray,
    costs: np.ndarray,
    out: np.ndarray,
) -> None:
    """Rebuild the round from each observation, and write its best shares to `out`."""
    size = users.shape[1]
    top = rules.demand.max_acceptance
    full_rates = np.zeros(size)
    floors = np.zeros(size)
    shares = np.zeros(size)
    held = np.zeros(size, np.bool_)
    for row, seen in enumerate(blocks):
        for place, user in enumerate(users[row]):
            held[user] = seen[layout.HELD, place] > 0
            efficiency = seen[layout.EFFICIENCY, place] * layout.EFFICIENCY_UNIT
            full_rates[user] = efficiency * bandwidths[row]
            # Rounding to single precision must neither lock a user nor unlock one.
            standing = min(seen[layout.STANDING, place], top - 1e-12)
            if seen[layout.LOCKED, place]:
                standing = top
            floor = bidding.minimum_acceptance(rules, standing, held[user])
            floors[user] = bidding.floor_in_mode(rules, floor, held[user], modes[row, place])
        task = Round(full_rates, floors, held, max(costs[row], 0.0))
        split_bandwidth(rules.demand, task, work, shares)
        for place, user in enumerate(users[row]):
            out[row, place] = shares[user]
