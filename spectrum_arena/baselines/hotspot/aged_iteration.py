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
from spectrum_arena.baselines.leasing_weights import Weights, reward_alone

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
    """Return the best objective per unit time, and each state's worth relative to the first."""
    return _iterate(states, states.weights, _list_moves(states, states.weights))


def greedy_profit(states: AgedStates, values: np.ndarray) -> float:
    """Return the profit of the policy that is greedy for the objective's `values`."""
    money = reward_alone(len(states.rules.fee))
    pairs = zip(_list_moves(states, states.weights), _list_moves(states, money), strict=True)
    taken = []
    for weighted, move in pairs:
        chosen = (values[weighted.targets] - weighted.costs).argmax(axis=1)[:, None]
        targets = np.take_along_axis(move.targets, chosen, axis=1)
        costs = np.take_along_axis(np.broadcast_to(move.costs, move.targets.shape), chosen, axis=1)
        taken.append(move._replace(targets=targets, costs=costs))
    profit, _ = _iterate(states, money, taken)
    return profit


def _list_states(states: AgedStates) -> tuple[np.ndarray, np.ndarray]:
    """Return each state's pattern and mix."""
    return np.arange(len(states.first)).repeat(states.fitting), count_off(states.fitting)


def _list_moves(states: AgedStates, weights: Weights) -> list[_Moves]:
    """Return the moves of customers and of channels, with their costs under `weights`."""
    pattern, mix = _list_states(states)
    of_customers = _customer_moves(states, weights, pattern, mix)
    return of_customers + _channel_moves(states, weights, pattern, mix)


def _iterate(states: AgedStates, weights: Weights, moves: list[_Moves]) -> tuple[float, np.ndarray]:
    """Return the most that the moves' options can earn under `weights`, and the states' worth."""
    rules = states.rules
    pattern, mix = _list_states(states)
    income = states.mixes[mix] @ (weights.reward * rules.fee + weights.service_income(rules))
    # Every arrival is counted as blocked here, and an admission takes that back.
    arrivals = rules.arrival_rate @ (weights.arrived + weights.blocked)
    fixed = weights.elapsed + arrivals - weights.reward * rules.lease
    lump_sums = rules.arrival_rate @ (np.abs(weights.blocked) + np.abs(weights.dropped))
    tolerance = _TOLERANCE * (np.abs(income).max() + lump_sums or 1)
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
        if high - low <= tolerance:
            return float((low + high) / 2 + fixed), values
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


def _customer_moves(
    states: AgedStates, weights: Weights, pattern: np.ndarray, mix: np.ndarray
) -> list[_Moves]:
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
        costs = np.array([[0.0, weights.blocked[kind]]])
        moves.append(_Moves(fewer, arrival_rates, np.column_stack([fewer, served]), costs))
    return moves


def _channel_moves(
    states: AgedStates, weights: Weights, pattern: np.ndarray, mix: np.ndarray
) -> list[_Moves]:
    """Return the moves in which a channel switches or ages, with any evictions that follow."""
    costs = states.eviction_costs(weights)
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
            moves.append(_Moves(sources, rate[sources], targets, costs[mix[sources]]))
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
