"""The hotspot's candidates for `simple`: thresholds for admission, and the cheapest eviction.

Each class has its own numbers. Where that would take too many, classes of like price share them.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from spectrum_arena.baselines.rules import MAX_NUMBERS, Rule, Span
from spectrum_arena.envs.hotspot import HotspotScenario
from spectrum_arena.envs.hotspot.rules import decode_ages, rules_for
from spectrum_arena.envs.leasing.rules import VACATION, Rules, decode

_Test = Callable[..., np.ndarray]  # whether to admit, given a `_Door` and its class's numbers


class _Door(NamedTuple):
    """What is known when a customer of class `kind` arrives."""

    rules: Rules
    observations: np.ndarray
    customers: np.ndarray
    idle: np.ndarray
    kind: np.ndarray

    @property
    def load(self) -> np.ndarray:
        """The bandwidth in use, should the customer be admitted."""
        return self.customers @ self.rules.bandwidth + self.rules.bandwidth[self.kind]


def candidate_rules(scenario: HotspotScenario) -> list[Rule]:
    rules, capacity = rules_for(scenario), scenario.capacity
    most = int(rules.most_customers.max())
    reserve, quota = Span(0, capacity, 0, whole=True), Span(0, most, most, whole=True)
    kinds: list[tuple[str, _Test, tuple[Span, ...]]] = [
        ("if that leaves at least {} units free", _leaves_free, (reserve,)),
        ("if at most {} units are then in use", _within_load, (Span(0, capacity, capacity, True),)),
        ("while fewer than {} of its class are in", _within_quota, (quota,)),
    ]
    if not scenario.memoryless:
        clause = "if that leaves at least {{}} units free on channels idle for {} {{}} mean periods"
        kinds += [
            (clause.format("at most"), partial(_by_age, np.less_equal), (reserve, Span(0, 2, 1))),
            (clause.format("over"), partial(_by_age, np.greater), (reserve, Span(0, 1, 0))),
        ]
    found = [_rule(rules, *kind) for kind in kinds]
    if scenario.limits:  # a limit is often met most cheaply between two plain quotas
        cheapest = int(np.argmin(rules.fee / rules.bandwidth))
        sentence = (
            f"Admit class {cheapest} while fewer than {{}}, {{}} or {{}} of its class are in "
            "beside none, one or more of the others; admit the others; and evict at the lowest "
            "refund."
        )
        test, one_tier = partial(_gives_way, cheapest), np.zeros(len(rules.fee), np.int64)
        found.append(Rule(sentence, (quota,) * 3, partial(_act, rules, test, one_tier)))
    return found


def _rule(rules: Rules, clause: str, test: _Test, spans: tuple[Span, ...]) -> Rule:
    by_price = np.argsort(rules.fee / rules.bandwidth, kind="stable")
    count = min(len(by_price), MAX_NUMBERS // len(spans))
    tiers = sorted(sorted(tier.tolist()) for tier in np.array_split(by_price, count))
    tier_of_class = np.zeros(len(by_price), np.int64)
    for place, tier in enumerate(tiers):
        tier_of_class[tier] = place
    clauses = "; ".join(f"class {' or '.join(map(str, tier))} {clause}" for tier in tiers)
    sentence = f"Admit {clauses}; and evict at the lowest refund."
    return Rule(sentence, spans * count, partial(_act, rules, test, tier_of_class))


def _act(
    rules: Rules, test: _Test, tiers: np.ndarray, observations: np.ndarray, *numbers: np.ndarray
) -> np.ndarray:
    """Action 1 admits, and at a vacation makes the cheapest eviction."""
    door = _Door(rules, observations, *decode(rules, observations))
    events = door.kind
    by_tier = np.reshape(numbers, (tiers.max() + 1, -1, len(events)))
    of_arrival = by_tier[tiers[events], :, np.arange(len(events))]
    wanted = (events == VACATION) | test(door, *of_arrival.T)
    return wanted & (observations[:, 1 - rules.actions] > 0.5)


def _leaves_free(door: _Door, reserve: np.ndarray) -> np.ndarray:
    return door.idle.sum(axis=1) * door.rules.channel_capacity - door.load >= reserve


def _within_load(door: _Door, most: np.ndarray) -> np.ndarray:
    return door.load <= most


def _within_quota(door: _Door, most: np.ndarray) -> np.ndarray:
    return door.customers[np.arange(len(most)), door.kind] < most


def _gives_way(kind: int, door: _Door, *quotas: np.ndarray) -> np.ndarray:
    present = door.customers[:, kind]
    others = door.customers.sum(axis=1) - present
    return (door.kind != kind) | (present < np.choose(others, quotas, mode="clip"))


def _by_age(trusted: np.ufunc, door: _Door, reserve: np.ndarray, age: np.ndarray) -> np.ndarray:
    busy, maturity = decode_ages(door.rules, door.observations)
    counted = ~busy & trusted(maturity, (age / (1 + age))[:, None])
    return counted.sum(axis=1) * door.rules.channel_capacity - door.load >= reserve
