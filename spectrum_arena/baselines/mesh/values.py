"""What sessions are worth to the provider: their bids, or what its objective makes of them."""

from itertools import product

import numpy as np

from spectrum_arena.envs.mesh import AdmissionScenario, UnseenAdmissionScenario
from spectrum_arena.envs.mesh.admission.simulator import feasibility_for
from spectrum_arena.envs.mesh.unseen.simulator import BID, OPEN, RATE, blocks_of, highest_bid_of
from spectrum_arena.envs.objectives import REWARD


def _values(weights: dict[str, float], bids: np.ndarray, rates: np.ndarray) -> np.ndarray:
    return weights[REWARD] * bids + weights.get("admitted", 0) + weights.get("rate", 0) * rates


def values_on_fixed_network(scenario: AdmissionScenario, bids: np.ndarray) -> np.ndarray:
    """Return the reward for admitting each session, given bids as (rows, sessions)."""
    weights = scenario.objective_weights
    if weights is None:
        return bids
    return _values(weights, bids, np.array([session.rate for session in scenario.demands]))


def final_sets(scenario: AdmissionScenario) -> np.ndarray:
    """Return the sets among which the best end of an episode lies, as (sets, sessions).

    An episode goes on until nothing fits. An objective may make sessions lose value, and then
    only the sets that leave room for no other session count.
    """
    fits = feasibility_for(scenario)[0]
    places = np.arange(len(scenario.demands))
    fitting = np.flatnonzero(fits)[:, None]
    members = fitting >> places & 1
    if not scenario.has_objective:
        return members
    can_join = fits[fitting | 1 << places] & (members == 0)
    return members[~can_join.any(axis=1)]


def valued_blocks(scenario: UnseenAdmissionScenario, observations: np.ndarray) -> np.ndarray:
    """Return the observations' blocks, with each bid replaced by its session's value."""
    blocks = blocks_of(scenario, observations.astype(float))
    weights = scenario.objective_weights
    if weights is None or not scenario.has_objective:
        return blocks
    scale = highest_bid_of(scenario)
    values = _values(weights, blocks[:, BID] * scale, blocks[:, RATE] * scenario.max_rate)
    blocks[:, BID] = blocks[:, OPEN] * values.clip(min=0) / scale  # rounding may dip below 0
    return blocks


def why_weights_fail(scenario: AdmissionScenario | UnseenAdmissionScenario) -> str | None:
    """Say why `milp` is not the optimum under the objective's weights, if it has any and isn't."""
    weights = scenario.objective_weights
    if weights is None or not scenario.has_objective:
        return None
    if isinstance(scenario, AdmissionScenario):
        sessions = len(scenario.demands)
    elif _lowest_value(scenario, weights) < 0:
        return (
            "these weights can give a session a negative value, and milp's search doesn't allow "
            "for having to admit it"
        )
    else:
        sessions = scenario.sessions
    if scenario.max_cycles < sessions:
        return "max_cycles is below the number of sessions, and may cut milp's best set short"
    return None


def _lowest_value(scenario: UnseenAdmissionScenario, weights: dict[str, float]) -> float:
    """Return the least that a session can be worth, which lies at a corner of the ranges."""
    corners = product(
        (scenario.min_value, scenario.max_value),
        (scenario.min_rate, scenario.max_rate),
        (1, scenario.routers - 1),
    )
    prices, rates, hops = np.array(list(corners)).T
    return float(_values(weights, prices * rates * hops, rates).min())
