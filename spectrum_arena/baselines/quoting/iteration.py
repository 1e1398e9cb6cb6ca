"""Best responses by policy iteration, and equilibria by damped responses.

"Best" is among strategies that evict no more customers than they must.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena.baselines.markov import tie_between
from spectrum_arena.baselines.quoting.game import Game, Strategy
from spectrum_arena.baselines.quoting.tolerance import Tolerance

MAX_IMPROVEMENTS, _MAX_ROUNDS, _CHECK_EVERY = 200, 3000, 25
_UNDAMPED_ROUNDS = 25
_TRACE = 1e-4  # a chance so small is what damping has left of a discarded action
UNSETTLED = "policy iteration did not settle; the rates or prices differ by too many orders of size"


def improved(worth: np.ndarray, chances: np.ndarray, tolerance: float) -> np.ndarray:
    """The best option for certain; the likeliest one so far, unless another is clearly better."""
    present = chances.argmax(axis=-1)
    kept = np.take_along_axis(worth, present[..., None], -1)[..., 0] + tolerance >= worth.max(-1)
    return np.eye(worth.shape[-1])[np.where(kept, present, worth.argmax(axis=-1))]


def valued(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, np.ndarray]:
    """The seat's profit as it plays now, and what each state is worth to it."""
    quotes = strategies[seat].quotes
    wins = [(quotes * offer).sum(axis=2) for offer in offers]
    return game.values(strategies, wins, game.income(seat, strategies, quotes * offers[seat]))


def greedy(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, Strategy]:
    """The seat's profit as it plays now, and one step of policy improvement."""
    profit, values = valued(game, strategies, seat, offers)
    worths = game.worths(strategies, seat, offers, values)
    return profit, answer_to(worths, strategies[seat], fine_tie(game, values))


def fine_tie(game: Game, values: np.ndarray) -> float:
    """The largest difference in worth that counts as a tie."""
    return tie_between(values, game.terms.mean_bill.max())


def answer_to(worths: Sequence[np.ndarray], present: Strategy, tie: float) -> Strategy:
    return Strategy(*(improved(*pair, tie) for pair in zip(worths, present, strict=False)))


def toward(present: Strategy, answer: Strategy, turn: int) -> Strategy:
    """By 3 / (t + 5) in round t, counted from 1."""
    pairs = zip(present, answer, strict=True)
    return Strategy(*(old + (new - old) * 3 / (turn + 5) for old, new in pairs))


def drop_traces(strategy: Strategy) -> Strategy:
    """The strategy without its rarest actions, which can be ruinous however rare they are."""
    kept = [np.where(chances < _TRACE, 0, chances) for chances in strategy]
    return Strategy(*(chances / chances.sum(axis=-1, keepdims=True) for chances in kept))


def respond(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, Strategy]:
    table = list(strategies)
    for step in range(MAX_IMPROVEMENTS):
        profit, values = valued(game, table, seat, offers)
        worths = game.worths(table, seat, offers, values)
        tie = tie_between(values, game.terms.mean_bill.max(), step)
        better = answer_to(worths, table[seat], tie)
        if all(map(np.array_equal, better, table[seat])):
            return profit, better
        table[seat] = better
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
    best, least = strategies, np.inf
    for candidate in _candidates(strategies, answers):
        gain, profit = measure(candidate)
        if gain <= tolerance.at(profit):
            return candidate
        if gain < least:
            best, least = candidate, gain
    if least > tolerance.most:
        raise UnsolvedError(
            f"found no equilibrium in {_MAX_ROUNDS:,} rounds: a provider could still gain "
            f"{least:.2g}, against a tolerance of {tolerance.most:.2g}"
        )
    return best


def _candidates(
    strategies: list[Strategy], answers: Callable[[list[Strategy]], Sequence[Strategy]]
) -> Iterator[list[Strategy]]:
    """The strategies that are worth a check: damped ones, and in the end undamped ones."""
    for turn in range(1, _MAX_ROUNDS + 1):
        pairs = zip(strategies, answers(strategies), strict=True)
        strategies = [toward(*pair, turn) for pair in pairs]
        if turn % _CHECK_EVERY == 0:
            yield strategies
    # Damping never quite drops an action, and under a flood of customers a trace of one fills up.
    for _ in range(_UNDAMPED_ROUNDS):
        strategies = list(answers(strategies))
        yield strategies
