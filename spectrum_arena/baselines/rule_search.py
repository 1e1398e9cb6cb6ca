"""Finds the best rule and its numbers, on seeds of its own.

Whole numbers are tried one by one where they are few. Otherwise the cross-entropy method narrows
the search, on fresh episodes in each round. The best of each rule then meet on many more.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.estimates import estimate
from spectrum_arena.baselines.rules import Rule, RulePolicy
from spectrum_arena.envs import Predictor, Scenario, Simulator, seeds
from spectrum_arena.envs.lineup import batch_size, sum_up

_MOST_LISTED, _FINALISTS, _DECIMALS = 400, 3, 3
_BREACH = 1e-7  # of a limit, below which it counts as kept


class Arena(NamedTuple):
    """Where candidates are tried: in the first seat, or with no `opponents` in every seat.

    `exact` gives a policy's metrics, or None where it can't. `figure` names the one to raise.
    """

    kind: type[Simulator]
    scenario: Scenario
    opponents: Sequence[Predictor] | None
    episodes: int
    exact: Callable[[Predictor], dict[str, float] | None]
    figure: str


def best_rule(
    arena: Arena, rules: Sequence[Rule], show: Callable[[float], None]
) -> tuple[int, np.ndarray]:
    """The place and the numbers of the rule that earns most, among those that keep the limits."""
    found = []
    for place, rule in enumerate(rules):
        rows = np.unique(np.vstack([rule.start, _search(arena, rule, place, show)]), axis=0)
        costs = final_costs(arena, rule, rows)
        found += [(cost, place, row) for cost, row in zip(costs, rows, strict=True)]
        show(place + 1)
    return min(found, key=lambda each: each[0])[1:]


def final_costs(arena: Arena, rule: Rule, rows: np.ndarray) -> list[tuple[float, float]]:
    return _costs(arena, rule, rows, arena.episodes, seeds.SEARCH)


def _search(arena: Arena, rule: Rule, place: int, show: Callable[[float], None]) -> np.ndarray:
    least = 8 if arena.opponents is not None else -(-arena.episodes // 6)
    episodes = max(arena.episodes // 10, least)

    def ranked(rows: np.ndarray, turn: int) -> np.ndarray:
        costs = _costs(arena, rule, rows, episodes, seeds.SEARCH + arena.episodes + turn * episodes)
        return rows[sorted(range(len(rows)), key=costs.__getitem__)]

    low, high, _, whole = np.array(rule.spans, float).reshape(-1, 4).T
    if whole.all() and math.prod(high - low + 1) <= _MOST_LISTED:
        listed = itertools.product(*map(np.arange, low, high + 1))
        return ranked(np.array(list(listed)), 0)[: 2 * _FINALISTS]

    def tidy(rows: np.ndarray) -> np.ndarray:
        return np.where(whole, np.rint(rows), rows.round(_DECIMALS)).clip(low, high) + 0.0

    rng, size, turns = np.random.default_rng(0), 8 + 4 * len(low), 4 + 2 * len(low)
    rows = np.vstack(
        [rule.start, rng.uniform(low - whole / 2, high + whole / 2, (2 * size, len(low)))]
    )
    spread = (high - low) / 4
    for turn in range(turns):
        elite = ranked(tidy(rows), turn)[: size // 4]
        spread = np.maximum((spread + elite.std(axis=0)) / 2, 0.4 * whole)
        rows = np.vstack([elite[0], rng.normal(elite.mean(axis=0), spread, (size - 1, len(low)))])
        show(place + (turn + 1) / (turns + 1))
    return tidy(np.vstack([elite.mean(axis=0), elite[: _FINALISTS - 1]]))


def _costs(
    arena: Arena, rule: Rule, rows: np.ndarray, episodes: int, seed: int
) -> list[tuple[float, float]]:
    """For each row of numbers, how far it breaks the limits, and its earnings negated."""
    interface, costs = arena.kind.interface_for(arena.scenario), []
    for row in rows:
        if (metrics := arena.exact(RulePolicy(interface, rule, row))) is None:
            return _simulated_costs(arena, rule, rows, episodes, seed)
        costs.append((_breach(arena.scenario, metrics), -metrics[arena.figure]))
    return costs


def _simulated_costs(
    arena: Arena, rule: Rule, rows: np.ndarray, episodes: int, seed: int
) -> list[tuple[float, float]]:
    """All rows play the same episodes, side by side in one batch."""
    interface = arena.kind.interface_for(arena.scenario)
    numbers = rows.repeat(episodes, axis=0)
    row_seeds = np.tile(seed + np.arange(episodes), len(rows))
    seats = len(interface.agents) if arena.opponents is None else 1
    returns, parts, size = [], [], batch_size(interface)
    for first in range(0, len(numbers), size):
        batch = slice(first, first + size)
        world = arena.kind(arena.scenario, len(numbers[batch]))
        policy = RulePolicy(interface, rule, numbers[batch].repeat(seats, axis=0))
        table = [*[policy] * seats, *(arena.opponents or ())]
        earned, part = sum_up(world, table, row_seeds[batch])
        returns.append(earned[:, :seats].mean(axis=1))
        parts.append(part)
    totals = {
        key: np.split(np.concatenate([each[key] for each in parts]), len(rows)) for key in part
    }
    costs = []
    for index, mean in enumerate(np.concatenate(returns).reshape(len(rows), -1).mean(axis=1)):
        ratios = world.metrics({key: totals[key][index] for key in totals}, slice(seats))
        metrics = {name: estimate(*ratios[name]).mean for name in arena.scenario.limits}
        costs.append((_breach(arena.scenario, metrics), -float(mean)))
    return costs


def _breach(scenario: Scenario, metrics: dict[str, float]) -> float:
    excesses = (metrics[name] - limit for name, limit in scenario.limits.items())
    return sum(excess for excess in excesses if excess > _BREACH)
