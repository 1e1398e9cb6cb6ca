"""Policy iteration on the hotspot whose channels have ages.

For any values of the states, the best profit lies between the least and the greatest of the states'
Bellman residuals (Odoni's bounds), and so does that of the policy that is greedy for those values.
The iteration ends only when the two meet.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines.hotspot.aged_states import AgedStates
from spectrum_arena.baselines.leasing_chain import count_off

_TOLERANCE = 1e-7  # of the greatest income
_MAX_IMPROVEMENTS = 25
_KRYLOV_SIZE = 100


class _Moves(NamedTuple):
    """Moves are events of one kind. Each has a row of options, with their states and costs."""

    source: np.ndarray
    rate: np.ndarray
    targets: np.ndarray
    costs: np.ndarray


def best_values(states: AgedStates) -> tuple[float, np.ndarray]:
    """Return the best profit per unit time, and each state's worth relative to the first."""
    pattern = np.arange(len(states.first)).repeat(states.fitting)
    mix = count_off(states.fitting)
    income = states.mixes[mix] @ states.rules.fee
    moves = [*_customer_moves(states, pattern, mix), *_channel_moves(states, pattern, mix)]
    source = np.concatenate([move.source for move in moves])
    rate = np.concatenate([move.rate for move in moves])
    level = states.patterns.sum(axis=1)[pattern]
    count = len(mix)
    values = np.zeros(count)
    for _ in range(_MAX_IMPROVEMENTS):
        target, worth = _best_options(moves, values)
        residual = income + np.bincount(source, rate * (worth - values[source]), count)
        rounding = 1e-15 * np.abs(values).max() * np.bincount(source, rate, count)
        low = (residual + rounding).min()
        high = (residual - rounding).max()
        if high - low <= _TOLERANCE * (income.max() or 1):
            return float((low + high) / 2 - states.rules.lease), values
        rates = sparse.csr_array((rate * (target != source), (source, target)), (count, count))
        values = values + _correction(rates, level, residual - np.median(residual))
    raise TooLargeError(
        f"aged-smdp did not converge on {count:,} states; the scenario's rates or prices differ by "
        "too many orders of magnitude for its size"
    )


def _best_options(moves: list[_Moves], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the state that each event's best option leads to, and its worth net of costs."""
    targets = []
    worths = []
    for move in moves:
        worth = values[move.targets] - move.costs
        chosen = (np.arange(len(worth)), worth.argmax(axis=1))
        targets.append(move.targets[chosen])
        worths.append(worth[chosen])
    return np.concatenate(targets), np.concatenate(worths)


def _costless_moves(source: np.ndarray, rate: np.ndarray, *targets: np.ndarray) -> _Moves:
    return _Moves(source, rate, np.column_stack(targets), np.zeros((1, 1)))


def _customer_moves(states: AgedStates, pattern: np.ndarray, mix: np.ndarray) -> list[_Moves]:
    """Return each class's departures and arrivals, from states given as `pattern` and `mix`."""
    rules = states.rules
    mixes = states.mixes
    first = states.first[pattern]
    moves = []
    for kind, one in enumerate(np.eye(len(rules.bandwidth), dtype=np.int64)):
        served = np.flatnonzero(mixes[mix, kind])
        fewer = first[served] + states.find_mixes(mixes - one)[mix[served]]
        departure_rates = mixes[mix[served], kind] * rules.service_rate[kind]
        moves.append(_costless_moves(served, departure_rates, fewer))
        # An admission undoes a departure.
        arrival_rates = np.full(len(served), rules.arrival_rate[kind])
        moves.append(_costless_moves(fewer, arrival_rates, fewer, served))
    return moves


def _channel_moves(states: AgedStates, pattern: np.ndarray, mix: np.ndarray) -> list[_Moves]:
    """Return the moves in which a channel switches or ages, with any evictions that follow."""
    moves = []
    for channel, phases in enumerate(states.phases):
        phase = states.patterns[:, channel]
        switched = np.where(phase < phases.idle_bins, phases.idle_bins, 0)
        older = np.minimum(phase + 1, len(phases.starts) - 1)
        for rates, after in ((phases.ending, switched), (phases.ageing, older)):
            changed = states.patterns.copy()
            changed[:, channel] = after
            next_pattern = states.find_patterns(changed)[pattern]
            rate = rates[phase][pattern]
            first = states.first[next_pattern]
            fits = mix < states.fitting[next_pattern]
            sources = np.flatnonzero((rate > 0) & fits)
            moves.append(_costless_moves(sources, rate[sources], first[sources] + mix[sources]))
            sources = np.flatnonzero((rate > 0) & ~fits)
            targets = first[sources, None] + states.after_eviction[mix[sources]]
            moves.append(_Moves(sources, rate[sources], targets, states.refunds[mix[sources]]))
    return moves


def _correction(rates: sparse.csr_array, level: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """Return the change of values that makes one policy's residual the same in every state.

    Only a channel that falls idle lowers the `level`, the sum of the phases. One sweep down the
    levels solves for all other moves exactly, however fast or slow, and leaves GMRES little to do.
    """
    system = (sparse.diags_array(rates.sum(axis=1)) - rates).tocsr()
    bounds = np.append(np.flatnonzero(np.diff(level, prepend=-1)), len(level))
    blocks = []
    for start, end in itertools.pairwise(bounds):
        rows = system[start:end]
        factors = sparse.linalg.splu(rows[:, start:end].tocsc(), permc_spec="MMD_AT_PLUS_A")
        blocks.append((slice(start, end), rows, factors))

    def sweep(target: np.ndarray) -> np.ndarray:
        solution = np.zeros(len(target))
        for block, rows, factors in reversed(blocks):
            solution[block] = factors.solve(target[block] - rows @ solution)
        return solution

    time = sweep(np.ones(len(level)))

    def apply(unknowns: np.ndarray) -> np.ndarray:
        """The first unknown is the change of profit, as the first state's value stays 0."""
        return sweep(system @ np.append(0, unknowns[1:])) + unknowns[0] * time / time.max()

    operator = sparse.linalg.LinearOperator(system.shape, apply, dtype=float)
    found, _ = sparse.linalg.gmres(
        operator, sweep(residual), rtol=1e-4, restart=_KRYLOV_SIZE, maxiter=1
    )
    return np.append(0, found[1:])
