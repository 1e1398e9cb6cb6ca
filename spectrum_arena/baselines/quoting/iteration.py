"""Best responses by policy iteration, and equilibria by damped responses.

"Best" is among strategies that evict no more customers than they must. A "profit" here is the
game's objective, if it has weights.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena.baselines.markov import tie_between
from spectrum_arena.baselines.quoting.game import Game, Strategy
from spectrum_arena.baselines.quoting.tolerance import Tolerance

MAX_IMPROVEMENTS = 200
_MAX_ROUNDS = 3000
_CHECK_EVERY = 25
_UNDAMPED_ROUNDS = 25
_TRACE = 1e-4  # a chance so small is what damping has left of a discarded action
UNSETTLED = "policy iteration did not settle; the rates or prices differ by too many orders of size"


def choose_best(worth: np.ndarray, chances: np.ndarray, tolerance: float) -> np.ndarray:
    """Return one-hot choices that keep the likeliest action, unless another is clearly better."""
    current = chances.argmax(axis=-1)
    current_worth = np.take_along_axis(worth, current[..., None], -1)[..., 0]
    keep = current_worth + tolerance >= worth.max(axis=-1)
    chosen = np.where(keep, current, worth.argmax(axis=-1))
    return np.eye(worth.shape[-1])[chosen]


def evaluate(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, np.ndarray]:
    """Return the seat's profit as it plays now, and each state's value to it."""
    quotes = strategies[seat].quotes
    wins = [(quotes * offer).sum(axis=2) for offer in offers]
    income = game.earnings(seat, strategies, quotes * offers[seat])
    return game.values(strategies, wins, income)


def greedy(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, Strategy]:
    """Return the seat's profit as it plays now, and its strategy after one improvement."""
    profit, values = evaluate(game, strategies, seat, offers)
    worths = game.worths(strategies, seat, offers, values)
    return profit, improve(worths, strategies[seat], fine_tie(game, values))


def fine_tie(game: Game, values: np.ndarray) -> float:
    """Return the largest difference between action values that counts as a tie."""
    return tie_between(values, game.stake)


def improve(worths: Sequence[np.ndarray], current: Strategy, tie: float) -> Strategy:
    """Return the strategy that is greedy for the action values `worths`."""
    tables = []
    for worth, chances in zip(worths, current, strict=False):  # a game may have no bids
        tables.append(choose_best(worth, chances, tie))
    return Strategy(*tables)


def move_toward(current: Strategy, target: Strategy, turn: int) -> Strategy:
    """Move 3 / (turn + 5) of the way to `target`. Turns are counted from 1."""
    tables = []
    for old, new in zip(current, target, strict=True):
        tables.append(old + (new - old) * 3 / (turn + 5))
    return Strategy(*tables)


def drop_traces(strategy: Strategy) -> Strategy:
    """Return the strategy without its rarest actions, which can be ruinous however rare."""
    tables = []
    for chances in strategy:
        kept = np.where(chances < _TRACE, 0, chances)
        tables.append(kept / kept.sum(axis=-1, keepdims=True))
    return Strategy(*tables)


def respond(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, Strategy]:
    """Return the profit and strategy of the seat's best response, found by policy iteration."""
    profile = list(strategies)
    for step in range(MAX_IMPROVEMENTS):
        profit, values = evaluate(game, profile, seat, offers)
        worths = game.worths(profile, seat, offers, values)
        tie = tie_between(values, game.stake, step)
        better = improve(worths, profile[seat], tie)
        if all(map(np.array_equal, better, profile[seat])):
            return profit, better
        profile[seat] = better
    raise UnsolvedError(UNSETTLED)


def settle(
    strategies: list[Strategy],
    answers: Callable[[list[Strategy]], Sequence[Strategy]],
    measure: Callable[[list[Strategy]], tuple[float, float]],
    tolerance: Tolerance,
) -> list[Strategy]:
    """Move toward the greedy `answers`, until no seat gains much.

    `measure` gives the most that a seat can gain, and the profit to judge that by. If the rounds
    run out, the result is what left least to gain, unless that is past the tolerance's `most`.
    """
    best = strategies
    least_gain = np.inf
    for candidate in _candidates(strategies, answers):
        gain, profit = measure(candidate)
        if gain <= tolerance.at(profit):
            return candidate
        if gain < least_gain:
            best = candidate
            least_gain = gain
    if least_gain > tolerance.most:
        raise UnsolvedError(
            f"found no equilibrium in {_MAX_ROUNDS:,} rounds: a provider could still gain "
            f"{least_gain:.2g}, against a tolerance of {tolerance.most:.2g}"
        )
    return best


def _candidates(
    strategies: list[Strategy], answers: Callable[[list[Strategy]], Sequence[Strategy]]
) -> Iterator[list[Strategy]]:
    """Yield the strategies that are worth a check: damped ones, and in the end undamped ones."""
    for turn in range(1, _MAX_ROUNDS + 1):
        pairs = zip(strategies, answers(strategies), strict=True)
        strategies = [move_toward(current, answer, turn) for current, answer in pairs]
        if turn % _CHECK_EVERY == 0:
            yield strategies
    # Damping never quite drops an action, and under a flood of customers a trace of one fills up.
    for _ in range(_UNDAMPED_ROUNDS):
        strategies = list(answers(strategies))
        yield strategies
