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
_HOT = 10.0  # the first temperature, in units of a typical bill
_COLD = 0.01  # the last one
_COOLING = 160  # the rounds from one to the other
_NEWTON_STEPS = 2
_LONGEST_STEP = 1.0
_CHECK_EVERY = 20


def both(game: Economy, first: Strategy, mirror: np.ndarray | None = None) -> list[Strategy]:
    """Return both providers' strategies, if the second plays as the `first` does."""
    if mirror is None:
        mirror = game.mirror()
    second = Strategy(first.quotes[:, mirror], first.evictions[mirror], first.bids[mirror])
    return [first, second]


def measure(game: Economy, strategy: Strategy) -> tuple[float, float]:
    """Return what a provider could gain if both played `strategy`, and the profit that it makes."""
    strategies = both(game, strategy)
    offers = game.offers(strategies, 0)
    profit, _ = iteration.evaluate(game, strategies, 0, offers)
    best_profit, _ = iteration.respond(game, strategies, 0, offers)
    return best_profit - profit, profit


def most_rounds(game: Economy) -> int:
    """Return the number of rounds that `settle` takes if it never stops early."""
    return sum(ROUNDS[method] for method, _ in _attempts(game))


def settle(game: Economy, tolerance: Tolerance, show: Callable[[float], None]) -> Strategy:
    """Return the strategy that left least to gain. Stop at one within half of the tolerance."""
    best = game.first_guess(0)
    least_gain = np.inf
    allowed_gain = 0.0
    rounds_done = 0
    for method, drops_traces in _attempts(game):
        start = iteration.drop_traces(best) if drops_traces else game.first_guess(0)
        for turn, strategy in enumerate(_rounds(game, method, start), 1):
            rounds_done += 1
            show(rounds_done)
            if turn % _CHECK_EVERY:
                continue
            candidate = iteration.drop_traces(strategy) if drops_traces else strategy
            gain, profit = measure(game, candidate)
            if gain < least_gain:
                best = candidate
                least_gain = gain
                allowed_gain = tolerance.at(profit)
            if least_gain < allowed_gain / 2:
                return best
        if least_gain < allowed_gain:
            break
    return best


def _attempts(game: Economy) -> list[tuple[str, bool]]:
    """List the methods in turn, and whether each goes on from the best so far, less traces."""
    first, second = ("greedy", "logit") if game.broker.uniform else ("logit", "greedy")
    return [(first, False), (second, False), (first, True), (second, True)]


def _rounds(game: Economy, method: str, strategy: Strategy) -> Iterator[Strategy]:
    """Yield the strategy after each round. The rounds end early if Newton's method fails."""
    mirror = game.mirror()
    logits = np.zeros((game.states, game.broker.bids))
    typical_bill = game.broker.mean_term * (game.broker.prices.mean() or 1) / 2.5
    for turn in range(1, ROUNDS[method] + 1):
        strategies = both(game, strategy, mirror)
        offers = game.offers(strategies, 0)
        _, values = iteration.evaluate(game, strategies, 0, offers)
        worths = game.worths(strategies, 0, offers, values)
        answer = iteration.improve(worths, strategy, iteration.fine_tie(game, values))
        strategy = iteration.move_toward(strategy, answer, turn)
        if method == "logit":
            temperature = typical_bill * _HOT * (_COLD / _HOT) ** min(turn / _COOLING, 1)
            try:
                logits = _logit_step(game.bid_tables(values) / temperature, logits, mirror)
            except np.linalg.LinAlgError:
                return
            if not np.isfinite(logits).all():
                return
            strategy = strategy._replace(bids=softmax(logits, axis=1))
        yield strategy


def _logit_step(tables: np.ndarray, logits: np.ndarray, mirror: np.ndarray) -> np.ndarray:
    """Take Newton steps toward logits = tables · softmax(the rival's logits), in every state."""
    tables = tables - tables.mean(axis=1, keepdims=True)
    identity = np.eye(logits.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances = softmax(logits, axis=1)
        rivals = chances[mirror]
        worth = np.einsum("sab,sb->sa", tables, rivals)
        slopes = (tables - worth[..., None]) * rivals[:, None]
        gaps = (worth - logits)[..., None]
        step = np.linalg.solve(identity - slopes @ slopes[mirror], gaps + slopes @ gaps[mirror])
        logits = logits + _limit_step(step[..., 0], logits, chances, mirror)
    return logits


def _limit_step(
    step: np.ndarray, logits: np.ndarray, chances: np.ndarray, mirror: np.ndarray
) -> np.ndarray:
    """Shorten a Newton step that would move a likely bid's logit far, alike in mirrored states."""
    shift = step - (chances * step).sum(axis=1, keepdims=True)
    # Far down the order, a bid's logit may move freely.
    slack = (logits.max(axis=1, keepdims=True) - logits - 4).clip(min=0)
    distance = np.where(shift > 0, shift, -shift * (slack == 0))
    excess = (distance / (_LONGEST_STEP + slack)).max(axis=1)
    excess = np.maximum(excess, excess[mirror])
    return step / np.maximum(excess, 1)[:, None]
