"""Finds the best rule and its numbers, on seeds of its own.

Whole numbers are tried one by one where they are few. Otherwise the cross-entropy method narrows
the search, on fresh episodes in each round. The best of each rule then meet on many more.

A candidate is one row of numbers for a rule.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.estimates import estimate
from spectrum_arena.baselines.rules import Rule, RulePolicy
from spectrum_arena.envs import Predictor, Scenario, Simulator, Totals, seeds
from spectrum_arena.envs.lineup import batch_size, join_totals, sum_up

_MOST_LISTED = 400
_FINALISTS = 3
_DECIMALS = 3
_BREACH = 1e-7  # of a limit, below which it counts as kept


class Arena(NamedTuple):
    """Where candidates are tried: in one `seat`, or with no `opponents` in every seat.

    `exact` gives a policy's metrics, or None where it can't. `figure` names the one to raise.
    """

    kind: type[Simulator]
    scenario: Scenario
    opponents: Sequence[Predictor] | None
    episodes: int
    exact: Callable[[Predictor], dict[str, float] | None]
    figure: str
    seat: int = 0


class Cost(NamedTuple):
    """How bad a candidate is. Tuples compare in order, so keeping the limits comes first."""

    breach: float  # how far it is past the limits
    loss: float  # its earnings, negated


def best_rule(
    arena: Arena, rules: Sequence[Rule], show: Callable[[float], None]
) -> tuple[int, np.ndarray]:
    """Return the place and the numbers of the rule that earns most while it keeps the limits."""
    finalists = []
    for place, rule in enumerate(rules):
        candidates = np.vstack([rule.start, _search(arena, rule, place, show)])
        candidates = np.unique(candidates, axis=0)
        for cost, numbers in zip(final_costs(arena, rule, candidates), candidates, strict=True):
            finalists.append((cost, place, numbers))
        show(place + 1)
    _, place, numbers = min(finalists, key=lambda finalist: finalist[0])
    return place, numbers


def final_costs(arena: Arena, rule: Rule, candidates: np.ndarray) -> list[Cost]:
    """Return each candidate's cost on the episodes that all the finalists share."""
    return _costs(arena, rule, candidates, arena.episodes, seeds.SEARCH)


def _search(arena: Arena, rule: Rule, place: int, show: Callable[[float], None]) -> np.ndarray:
    """Return a few good candidates for one rule."""
    low, high, _, whole = np.array(rule.spans, float).reshape(-1, 4).T
    if whole.all() and math.prod(high - low + 1) <= _MOST_LISTED:
        everything = np.array(list(itertools.product(*map(np.arange, low, high + 1))))
        return _ranked(arena, rule, everything, turn=0)[: 2 * _FINALISTS]

    def rounded(candidates: np.ndarray) -> np.ndarray:
        candidates = np.where(whole, np.rint(candidates), candidates.round(_DECIMALS))
        return candidates.clip(low, high) + 0.0  # without a minus sign on zero

    rng = np.random.default_rng(0)
    numbers = len(low)
    population = 8 + 4 * numbers
    turns = 4 + 2 * numbers
    scattered = rng.uniform(low - whole / 2, high + whole / 2, (2 * population, numbers))
    candidates = np.vstack([rule.start, scattered])
    spread = (high - low) / 4
    for turn in range(turns):
        elite = _ranked(arena, rule, rounded(candidates), turn)[: population // 4]
        spread = np.maximum((spread + elite.std(axis=0)) / 2, 0.4 * whole)
        offspring = rng.normal(elite.mean(axis=0), spread, (population - 1, numbers))
        candidates = np.vstack([elite[0], offspring])
        show(place + (turn + 1) / (turns + 1))
    return rounded(np.vstack([elite.mean(axis=0), elite[: _FINALISTS - 1]]))


def _ranked(arena: Arena, rule: Rule, candidates: np.ndarray, turn: int) -> np.ndarray:
    """Sort the candidates, best first, on a few episodes that belong to this turn."""
    fewest = 8 if arena.opponents is not None else math.ceil(arena.episodes / 6)
    episodes = max(arena.episodes // 10, fewest)
    seed = seeds.SEARCH + arena.episodes + turn * episodes
    costs = _costs(arena, rule, candidates, episodes, seed)
    return candidates[sorted(range(len(candidates)), key=costs.__getitem__)]


def _costs(
    arena: Arena, rule: Rule, candidates: np.ndarray, episodes: int, seed: int
) -> list[Cost]:
    """Return each candidate's cost: exactly where the solver can, and else by simulation."""
    interface = arena.kind.interface_for(arena.scenario)
    costs = []
    for numbers in candidates:
        metrics = arena.exact(RulePolicy(interface, rule, numbers))
        if metrics is None:
            return _simulated_costs(arena, rule, candidates, episodes, seed)
        costs.append(Cost(_breach(arena.scenario, metrics), -metrics[arena.figure]))
    return costs


def _simulated_costs(
    arena: Arena, rule: Rule, candidates: np.ndarray, episodes: int, seed: int
) -> list[Cost]:
    """Play every candidate on the same episodes, side by side in large batches."""
    interface = arena.kind.interface_for(arena.scenario)
    seats = len(interface.agents) if arena.opponents is None else 1
    own_seats = slice(arena.seat, arena.seat + seats)
    numbers_by_copy = candidates.repeat(episodes, axis=0)
    seed_by_copy = np.tile(seed + np.arange(episodes), len(candidates))
    size = batch_size(interface)
    batch_returns = []
    batch_totals = []
    for first in range(0, len(numbers_by_copy), size):
        numbers = numbers_by_copy[first : first + size]
        simulator = arena.kind(arena.scenario, len(numbers))
        policy = RulePolicy(interface, rule, numbers.repeat(seats, axis=0))
        policies = list(arena.opponents or ())
        policies[arena.seat : arena.seat] = [policy] * seats
        returns, totals = sum_up(simulator, policies, seed_by_copy[first : first + size])
        batch_returns.append(returns[:, own_seats].mean(axis=1))
        batch_totals.append(totals)
    mean_returns = np.concatenate(batch_returns).reshape(len(candidates), -1).mean(axis=1)
    totals = join_totals(batch_totals)

    costs = []
    for index, mean_return in enumerate(mean_returns):
        own_episodes = slice(index * episodes, (index + 1) * episodes)
        own_totals: Totals = {key: sums[own_episodes] for key, sums in totals.items()}
        ratios = simulator.metrics(own_totals, own_seats)
        limited = {name: estimate(*ratios[name]).mean for name in arena.scenario.limits}
        costs.append(Cost(_breach(arena.scenario, limited), -float(mean_return)))
    return costs


def _breach(scenario: Scenario, metrics: dict[str, float]) -> float:
    """Return the sum of the amounts by which the metrics pass their limits."""
    excesses = [metrics[name] - limit for name, limit in scenario.limits.items()]
    return sum(excess for excess in excesses if excess > _BREACH)
