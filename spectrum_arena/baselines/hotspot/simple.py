"""The hotspot's candidates for `simple`: thresholds for admission, and the cheapest eviction.

Each class has its own numbers. Where that would take too many, classes of like price share them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spectrum_arena.baselines.rules import MAX_NUMBERS, Rule, Span
from spectrum_arena.envs.hotspot import HotspotScenario
from spectrum_arena.envs.hotspot.rules import decode_ages, rules_for
from spectrum_arena.envs.leasing.rules import VACATION, Rules, decode

_EVICT = "; and evict at the lowest refund."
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
        return self.used + self.rules.bandwidth[self.kind]

    @property
    def used(self) -> np.ndarray:
        return self.customers @ self.rules.bandwidth

    @property
    def free(self) -> np.ndarray:
        return self.idle.sum(axis=1) * self.rules.channel_capacity - self.used

    @property
    def cheapest(self) -> int:
        return int(np.argmin(self.rules.fee / self.rules.bandwidth))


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
    return found + (_around_the_cheapest(scenario) if len(rules.fee) > 1 else [])


def _around_the_cheapest(scenario: HotspotScenario) -> list[Rule]:
    """Rules that tell the cheapest or the widest class from the rest."""
    rules, size = rules_for(scenario), scenario.channel_capacity
    one_tier, margin = np.zeros(len(rules.fee), np.int64), Span(-6, 6, 0, whole=not scenario.limits)
    only_if = "Admit the cheapest class only if the free units"
    odd = "{} while the widest class would leave some over, and otherwise"
    sentence = f"{only_if} outnumber its customers by {odd} by {{}}"
    sentence += ", rounded at random" if scenario.limits else ""
    kinds: list[tuple[str, tuple[Span, ...], _Test]] = [(sentence, (margin, margin), _by_odd_unit)]
    if len(rules.fee) > 2:
        sentence = (
            "Admit the narrowest class always, others while the units in use are at most {} plus "
            "{} for each idle channel, but the widest one at a time and up to {} plus {} for each"
        )
        slope = Span(0, size, size / 2)
        kinds.append((sentence, (Span(-3, 3, 0), slope, Span(-4, 2, -2), slope), _by_channels))
    if not scenario.memoryless:
        aged = (
            f"{only_if}, less {{}} for each of it and plus {{}} times the idle channels' maturity"
        )
        covered = (
            "Admit a customer if all fit on one channel and none has been busy for under {} mean "
            "periods, or if none has been idle for over {} ({} for the cheapest class); but a "
            "second of the cheapest only if all are idle, for under {}"
        )
        crowding = (Span(0, 2, 1.2), Span(-2, 3, 0.4), Span(-3, 3, -1), Span(0, 6, 3.5))
        ages = (Span(0, 1.5, 0.8), Span(0.3, 1.3, 0.77), Span(0.3, 1.3, 0.73), Span(0, 1, 0.53))
        kinds += [(f"{aged}, reach {odd} {{}}", crowding, _by_odd_unit_and_ages)]
        kinds += [(covered, ages, _by_cover)]
    act, random = (_chances, True) if scenario.limits else (_act, False)
    return [
        Rule(f"{sentence}{_EVICT}", spans, partial(act, rules, test, one_tier), random=random)
        for sentence, spans, test in kinds
    ]


def _rule(rules: Rules, clause: str, test: _Test, spans: tuple[Span, ...]) -> Rule:
    by_price = np.argsort(rules.fee / rules.bandwidth, kind="stable")
    count = min(len(by_price), MAX_NUMBERS // len(spans))
    tiers = sorted(sorted(tier.tolist()) for tier in np.array_split(by_price, count))
    tier_of_class = np.zeros(len(by_price), np.int64)
    for place, tier in enumerate(tiers):
        tier_of_class[tier] = place
    clauses = "; ".join(f"class {' or '.join(map(str, tier))} {clause}" for tier in tiers)
    sentence = f"Admit {clauses}{_EVICT}"
    return Rule(sentence, spans * count, partial(_act, rules, test, tier_of_class))


def _act(
    rules: Rules, test: _Test, tiers: np.ndarray, observations: np.ndarray, *numbers: np.ndarray
) -> np.ndarray:
    """Action 1 admits, and at a vacation makes the cheapest eviction. This gives its chance."""
    door = _Door(rules, observations, *decode(rules, observations))
    events = door.kind
    by_tier = np.reshape(numbers, (tiers.max() + 1, -1, len(events)))
    of_arrival = by_tier[tiers[events], :, np.arange(len(events))]
    wanted = np.where(events == VACATION, 1, test(door, *of_arrival.T))
    return wanted * (observations[:, 1 - rules.actions] > 0.5)


def _chances(rules: Rules, *arguments: Any) -> np.ndarray:
    chance = _act(rules, *arguments)
    return np.pad(np.column_stack([1 - chance, chance]), ((0, 0), (0, rules.actions - 2)))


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


def _by_odd_unit(door: _Door, odd: np.ndarray, even: np.ndarray) -> np.ndarray:
    margin = np.where(door.free % door.rules.bandwidth.max(), odd, even)
    chance = (1 + door.free - door.customers[:, door.cheapest] - margin).clip(0, 1)
    return np.where(door.kind == door.cheapest, chance, 1)


def _by_odd_unit_and_ages(door: _Door, *numbers: np.ndarray) -> np.ndarray:
    crowding, trust, odd, even = numbers
    busy, maturity = decode_ages(door.rules, door.observations)
    room = door.free - crowding * door.customers[:, door.cheapest]
    room = room + trust * (maturity * ~busy).sum(axis=1)
    enough = np.where(door.free % door.rules.bandwidth.max(), odd, even)
    return (door.kind != door.cheapest) | (room >= enough)


def _by_channels(door: _Door, *numbers: np.ndarray) -> np.ndarray:
    base, slope, wide_base, wide_slope = numbers
    widths, idle = door.rules.bandwidth, door.idle.sum(axis=1)
    wide = (door.customers[:, widths.argmax()] == 0) & (door.used <= wide_base + wide_slope * idle)
    admit = np.where(door.kind == widths.argmax(), wide, door.used <= base + slope * idle)
    return (door.kind == widths.argmin()) | admit


def _by_cover(door: _Door, *numbers: np.ndarray) -> np.ndarray:
    back, dear, first, second = numbers
    busy, maturity = decode_ages(door.rules, door.observations)
    age = maturity / (1 - maturity).clip(min=1e-9)
    oldest, cheap = (age * ~busy).max(axis=1), door.customers[:, door.cheapest]
    covered = (door.load <= door.rules.channel_capacity) & (~busy | (age > back[:, None])).all(1)
    is_dear = door.kind != door.cheapest
    in_time = oldest < np.where(is_dear, dear, first)
    another = (cheap == 1) & ~busy.any(axis=1) & (oldest < second)
    return np.where(is_dear | (cheap == 0), covered | in_time, another)
