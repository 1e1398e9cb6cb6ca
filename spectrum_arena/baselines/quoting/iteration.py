"""Best responses by policy iteration, and equilibria by damped responses.

"Best" is among strategies that evict no more customers than they must.
"""

from collections.abc import Callable, Sequence

import numpy as np

from spectrum_arena._support.errors import UnsolvedError
from spectrum_arena.baselines.quoting.game import Game, Strategy

MAX_IMPROVEMENTS, _MAX_ROUNDS, _CHECK_EVERY = 200, 3000, 25
TIE = 1e-10  # of the largest worth; it stops rounding errors from swapping options for ever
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
    return profit, answer_to(
        values, game.worths(strategies, seat, offers, values), strategies[seat]
    )


def answer_to(values: np.ndarray, worths: Sequence[np.ndarray], present: Strategy) -> Strategy:
    tolerance = TIE * np.abs(values).max()
    return Strategy(*(improved(*pair, tolerance) for pair in zip(worths, present, strict=False)))


def toward(present: Strategy, answer: Strategy, turn: int) -> Strategy:
    """By 3 / (t + 5) in round t, counted from 1."""
    pairs = zip(present, answer, strict=True)
    return Strategy(*(old + (new - old) * 3 / (turn + 5) for old, new in pairs))


def respond(
    game: Game, strategies: Sequence[Strategy], seat: int, offers: Sequence[np.ndarray]
) -> tuple[float, Strategy]:
    table = list(strategies)
    for _ in range(MAX_IMPROVEMENTS):
        profit, better = greedy(game, table, seat, offers)
        if all(map(np.array_equal, better, table[seat])):
            return profit, better
        table[seat] = better
    raise UnsolvedError(UNSETTLED)


def settle(
    strategies: list[Strategy],
    answers: Callable[[list[Strategy]], Sequence[Strategy]],
    gains: Callable[[list[Strategy]], np.ndarray],
    tolerance: float,
) -> list[Strategy]:
    """Move toward the greedy `answers`, until no seat `gains` much."""
    for turn in range(1, _MAX_ROUNDS + 1):
        pairs = zip(strategies, answers(strategies), strict=True)
        strategies = [toward(*pair, turn) for pair in pairs]
        if turn % _CHECK_EVERY == 0:
            left = gains(strategies).max()
            if left <= tolerance:
                return strategies
    raise UnsolvedError(
        f"found no equilibrium in {_MAX_ROUNDS:,} rounds: a provider could still gain {left:.2g}, "
        f"against a tolerance of {tolerance:.2g}"
    )
