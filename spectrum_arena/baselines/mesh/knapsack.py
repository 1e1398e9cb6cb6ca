"""The expert on unseen networks: a knapsack with a limit on each bottleneck, solved exactly."""

import numpy as np

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena._support.kernels import allocating_kernel
from spectrum_arena.baselines.mesh.values import valued_blocks
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.mesh import UnseenAdmissionScenario, UnseenAdmissionSimulator
from spectrum_arena.envs.mesh.unseen.simulator import BID, OPEN, ROOM, SHARES

MAX_BRANCHES = 20_000_000  # for one observation


class BestSet(Policy):
    """Finds the most valuable set that still fits, and admits the most valuable session in it."""

    def __init__(self, scenario: UnseenAdmissionScenario) -> None:
        super().__init__(UnseenAdmissionSimulator.interface_for(scenario))
        self._scenario = scenario

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        blocks = valued_blocks(self._scenario, observations)
        return (blocks[:, OPEN] + best_sets(blocks) * (1 + blocks[:, BID])).argmax(axis=1)


def best_sets(blocks: np.ndarray) -> np.ndarray:
    """Mark each observation's most valuable set of waiting sessions, as (rows, sessions)."""
    # Any weights give a valid bound. These, heavy where demand is, give a tight one.
    weights = blocks[:, SHARES].sum(axis=2) ** 2
    sizes = np.einsum("rb,rbs->rs", weights, blocks[:, SHARES])
    orders = np.argsort(sizes / blocks[:, BID].clip(min=1e-30), axis=1, kind="stable")
    best = np.zeros(sizes.shape, bool)
    for row, order in enumerate(orders):
        fits = order[blocks[row, OPEN, order] > 0.5]
        shares = np.ascontiguousarray(blocks[row, SHARES].T[fits])
        capacity = ROOM * weights[row].sum()
        best[row, fits], finished = _branch_and_bound(
            blocks[row, BID, fits], shares, sizes[row, fits], capacity, MAX_BRANCHES
        )
        if not finished:
            raise TooLargeError(
                f"milp found no proven best set in {MAX_BRANCHES:,} branches; use fewer "
                "sessions, or higher rates"
            )
    return best


class FirstCome(Policy):
    """Admits the earliest arrival that fits."""

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        return self.interface.masks(observations).argmax(axis=1)


@allocating_kernel
def _branch_and_bound(
    bids: np.ndarray, shares: np.ndarray, sizes: np.ndarray, capacity: float, branches: int
) -> tuple[np.ndarray, bool]:
    """Return the best set, and whether it is proven. Sessions come by falling bid over size.

    Sets that fit have sizes within `capacity`, so filling it with fractions bounds a branch.
    """
    count, limits = shares.shape
    best = np.zeros(count, np.bool_)
    most = 0.0
    # At each depth: the candidates that still fit, and how many there are and have been tried.
    candidates = np.zeros((count + 1, count), np.int64)
    listed = np.zeros(count + 1, np.int64)
    tried = np.zeros(count + 1, np.int64)
    earned = np.zeros(count + 1)
    room = np.full(count + 1, capacity)
    spare = np.full((count + 1, limits), ROOM)
    candidates[0] = np.arange(count)
    listed[0] = count
    depth = 0
    for _ in range(branches):
        bound = earned[depth]
        left = room[depth]
        for place in range(tried[depth], listed[depth]):
            session = candidates[depth, place]
            if sizes[session] > left:
                bound += bids[session] * left / sizes[session]
                break
            bound += bids[session]
            left -= sizes[session]
        if bound <= most:
            if depth == 0:
                return best, True
            depth -= 1
            continue
        session = candidates[depth, tried[depth]]
        deeper = depth + 1
        tried[depth] += 1
        earned[deeper] = earned[depth] + bids[session]
        room[deeper] = room[depth] - sizes[session]
        listed[deeper] = tried[deeper] = 0
        for limit in range(limits):
            spare[deeper, limit] = spare[depth, limit] - shares[session, limit]
        for place in range(tried[depth], listed[depth]):
            other = candidates[depth, place]
            fits = True
            for limit in range(limits):
                fits &= shares[other, limit] <= spare[deeper, limit]
            candidates[deeper, listed[deeper]] = other
            listed[deeper] += fits
        if earned[deeper] > most:
            most = earned[deeper]
            best[:] = False
            for level in range(deeper):
                best[candidates[level, tried[level] - 1]] = True
        depth = deeper
    return best, False
