"""A symmetric equilibrium of two providers.

Quotes and evictions move toward their greedy answers. No one method settles the bids under every
rule, so there are two: moving toward greedy answers too, or playing in each state the logit
equilibrium of its table of values, at a temperature that falls.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import softmax

from spectrum_arena.baselines.economy.game import Economy
from spectrum_arena.baselines.quoting import iteration
from spectrum_arena.baselines.quoting.game import Strategy
from spectrum_arena.baselines.quoting.tolerance import Tolerance

ROUNDS = {"logit": 200, "greedy": 300}
_HOT, _COLD, _COOLING = 10.0, 0.01, 160  # in units of a typical bill; and the rounds that it takes
_NEWTON_STEPS, _LONGEST_STEP, _CHECK_EVERY = 2, 1.0, 20


def both(game: Economy, first: Strategy, mirror: np.ndarray | None = None) -> list[Strategy]:
    mirror = game.mirror() if mirror is None else mirror
    return [first, Strategy(first.quotes[:, mirror], first.evictions[mirror], first.bids[mirror])]


def measure(game: Economy, strategy: Strategy) -> tuple[float, float]:
    """What a provider could gain if both played `strategy`, and the profit that it makes."""
    table = both(game, strategy)
    offers = game.offers(table, 0)
    profit = iteration.valued(game, table, 0, offers)[0]
    return iteration.respond(game, table, 0, offers)[0] - profit, profit


def most_rounds(game: Economy) -> int:
    return sum(ROUNDS[method] for method, _ in _attempts(game))


def settle(game: Economy, tolerance: Tolerance, show: Callable[[float], None]) -> Strategy:
    """The strategy that left least to gain. It stops at one that leaves half of the tolerance."""
    best, least, enough, done = game.first_guess(0), np.inf, 0.0, 0
    for method, drops_traces in _attempts(game):
        start = iteration.drop_traces(best) if drops_traces else game.first_guess(0)
        for turn, mine in enumerate(_rounds(game, method, start), 1):
            done += 1
            show(done)
            if turn % _CHECK_EVERY:
                continue
            candidate = iteration.drop_traces(mine) if drops_traces else mine
            gain, profit = measure(game, candidate)
            if gain < least:
                best, least, enough = candidate, gain, tolerance.at(profit)
            if least < enough / 2:
                return best
        if least < enough:
            break
    return best


def _attempts(game: Economy) -> list[tuple[str, bool]]:
    """Each method in its turn, and whether it goes on from the best so far, less its traces."""
    first, second = ("greedy", "logit") if game.broker.uniform else ("logit", "greedy")
    return [(first, False), (second, False), (first, True), (second, True)]


def _rounds(game: Economy, method: str, mine: Strategy) -> Iterator[Strategy]:
    """The strategy after each round of a method. They end early if Newton's method breaks down."""
    mirror, logits = game.mirror(), np.zeros((game.states, game.broker.bids))
    unit = game.broker.mean_term * (game.broker.prices.mean() or 1) / 2.5
    for turn in range(1, ROUNDS[method] + 1):
        table = both(game, mine, mirror)
        offers = game.offers(table, 0)
        values = iteration.valued(game, table, 0, offers)[1]
        worths = game.worths(table, 0, offers, values)
        answer = iteration.answer_to(worths, mine, iteration.fine_tie(game, values))
        mine = iteration.toward(mine, answer, turn)
        if method == "logit":
            temperature = unit * _HOT * (_COLD / _HOT) ** min(turn / _COOLING, 1)
            try:
                logits = _logit_step(game.bid_tables(values) / temperature, logits, mirror)
            except np.linalg.LinAlgError:
                return
            if not np.isfinite(logits).all():
                return
            mine = mine._replace(bids=softmax(logits, axis=1))
        yield mine


def _logit_step(tables: np.ndarray, logits: np.ndarray, mirror: np.ndarray) -> np.ndarray:
    """Newton's steps toward logits = tables · softmax(the rival's logits), in every state."""
    tables = tables - tables.mean(axis=1, keepdims=True)
    identity = np.eye(logits.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances = softmax(logits, axis=1)
        rivals = chances[mirror]
        worth = np.einsum("sab,sb->sa", tables, rivals)
        slopes, gaps = (tables - worth[..., None]) * rivals[:, None], (worth - logits)[..., None]
        step = np.linalg.solve(identity - slopes @ slopes[mirror], gaps + slopes @ gaps[mirror])
        step = step[..., 0]
        # Far down the order, a bid's logit may move freely.
        shift = step - (chances * step).sum(axis=1, keepdims=True)
        slack = (logits.max(axis=1, keepdims=True) - logits - 4).clip(min=0)
        reach = (np.where(shift > 0, shift, -shift * (slack == 0)) / (_LONGEST_STEP + slack)).max(1)
        logits = logits + step / np.maximum(np.maximum(reach, reach[mirror]), 1)[:, None]
    return logits
