"""The regret of each admission: the best set's value, less that of the best set with it in.

An episode's regrets add up to the optimum's return less the policy's.
"""

import numpy as np

from spectrum_arena.baselines.mesh.knapsack import best_sets
from spectrum_arena.baselines.mesh.values import final_sets, valued_blocks, values_on_fixed_network
from spectrum_arena.envs.mesh import AdmissionScenario, UnseenAdmissionScenario
from spectrum_arena.envs.mesh.admission import simulator as fixed
from spectrum_arena.envs.mesh.unseen import simulator as unseen


def on_fixed_network(
    scenario: AdmissionScenario, observations: np.ndarray, actions: np.ndarray
) -> np.ndarray:
    """Return each row's regret, from the table of the sets of sessions that fit."""
    rows = np.arange(len(actions))
    blocks = observations.astype(float).reshape(len(actions), fixed.BLOCKS, -1)
    waiting = blocks[:, fixed.OPEN] > 0.5
    earliest = np.where(waiting, blocks[:, fixed.ARRIVAL], np.inf).argmin(axis=1)
    chosen = np.where(waiting[rows, actions], actions, earliest)

    members = final_sets(scenario)
    bids = fixed.bids_of(scenario, blocks[:, fixed.BID])
    totals = values_on_fixed_network(scenario, bids) @ members.T  # (rows, sets)
    reachable = blocks[:, fixed.ADMITTED] @ (1 - members.T) == 0
    with_chosen = reachable & (members.T[chosen] == 1)
    best = np.where(reachable, totals, -np.inf).max(axis=1)
    best_with_chosen = np.where(with_chosen, totals, -np.inf).max(axis=1)
    return np.where(with_chosen.any(axis=1), best - best_with_chosen, 0)


def on_unseen_networks(
    scenario: UnseenAdmissionScenario, observations: np.ndarray, actions: np.ndarray
) -> np.ndarray:
    """Return each row's regret, by solving the knapsack before and after the admission."""
    rows = np.arange(len(actions))
    before = valued_blocks(scenario, observations)
    waiting = before[:, unseen.OPEN] > 0.5
    chosen = np.where(waiting[rows, actions], actions, waiting.argmax(axis=1))

    shares = before[:, unseen.SHARES]  # (rows, bottlenecks, sessions), of what is spare
    left = (unseen.ROOM - shares[rows, :, chosen])[..., None]
    after = before.copy()
    after[:, unseen.OPEN] = waiting & (shares <= left).all(axis=1)
    after[rows, unseen.OPEN, chosen] = 0
    after[:, unseen.SHARES] = after[:, unseen.OPEN, None] * shares * unseen.ROOM / left.clip(1e-12)

    values = before[:, unseen.BID] * unseen.highest_bid_of(scenario)
    best = (values * best_sets(before)).sum(axis=1)
    best_with_chosen = values[rows, chosen] + (values * best_sets(after)).sum(axis=1)
    return best - best_with_chosen
