"""The market's rules of one sentence."""

import inspect
from functools import partial

import numpy as np

from spectrum_arena.baselines.rules import Rule, Span
from spectrum_arena.envs.market import MarketScenario
from spectrum_arena.envs.market import rules as layout
from spectrum_arena.envs.market.rules import Rules, decode, rules_for, size_level


def simple_rules(scenario: MarketScenario) -> list[Rule]:
    channels = scenario.channels
    if scenario.tenure == "permanent":
        return [
            Rule(
                "Buy {} of every channel at price level {}; in the last {} rounds, sell {} of each "
                "at any price.",
                (Span(0, 1, 0.5), Span(-0.5, 1, 0), Span(0, 30, 10, whole=True), Span(0, 1, 1)),
                partial(_hoard, channels, scenario.max_cycles),
                timed=True,
            )
        ]
    return [
        Rule(
            "While short of demand, bid {} of the value for {} of every channel; otherwise offer "
            "{} of each at {} of the value.",
            (Span(0.3, 2.5, 0.75), Span(0, 1, 0.5), Span(0, 1, 1), Span(0, 1.3, 0.75)),
            partial(_follow_demand, channels),
        ),
        Rule(
            "Bid {} and ask {} of the value; order −{} times the coverage of each channel whose "
            "rate is over {} of the best, and offer all of the others.",
            (Span(0.3, 2.5, 1.3), Span(0, 1.5, 0.75), Span(0, 3, 1), Span(0, 1, 0.25)),
            partial(_follow_rates, channels),
        ),
        Rule(
            "Quote {} of the value, and order {} times the bargain less {} times the coverage, "
            "plus {}.",
            (Span(0.3, 2, 0.8), Span(0, 4, 1), Span(0, 4, 1), Span(-1, 1, 0)),
            partial(_weigh, channels),
        ),
        Rule(
            "Buy what is short of {} times the demand from the {} best bargains, at price level "
            "{}; at level {}, offer what is dearer than its value, and with no shortfall all but "
            "those.",
            (
                Span(0.8, 2, 1.25),
                Span(1, min(channels, 12), min(channels, 4), whole=True),
                Span(-0.2, 1, 0.4),
                Span(-1, 0.2, -0.5),
            ),
            partial(_buy_the_shortfall, rules_for(scenario)),
        ),
    ]


def joint_rules(scenario: MarketScenario, track: str) -> list[Rule]:
    """Among friends, prices need only rank the orders, and the broker gets almost nothing."""
    share = max(scenario.subcarriers // scenario.users, 1)
    sentence = (
        "Where a channel's worth, ε·rate over demand to the power {}, passes {} opening prices, "
        "bid for up to {} more, best first, until {} times the demand is covered, and give away "
        "any surplus; offer the other channels; and quote a hundredth of the worth."
    )
    step = Span(1, 20 * share, 3 * share, whole=True)
    spans = (Span(0, 1.3, 0.8), Span(0, 1, 0.12), step, Span(0.6, 1.6, 1))
    tokens = Rule(sentence, spans, partial(_at_token_prices, rules_for(scenario)))
    return [tokens] if scenario.tenure == "lease" else [*simple_rules(scenario), tokens]


def _read(channels: int, observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The blocks of one value for each channel, and the coverage of demand as a column."""
    edge = layout.BLOCKS * channels
    blocks = observations[:, :edge].reshape(-1, layout.BLOCKS, channels)
    return blocks, observations[:, edge + layout.COVERAGE, None]


def _price_levels(blocks: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The levels that quote a share of the value. Prices here are in reference prices."""
    bargain = blocks[:, layout.BARGAIN].clip(max=1 - 1e-6)
    value = (1 + bargain) / (1 - bargain)
    above = share * value - 1
    return np.where(above <= 0, above, above / (np.maximum(value, 3) - 1))


def _hoard(
    channels: int, rounds: int, observations: np.ndarray, *numbers: np.ndarray
) -> np.ndarray:
    size, price, last, sale, played = numbers
    selling = played >= rounds - last
    orders = [np.where(selling, -1, price), np.where(selling, -sale, size)]
    return np.column_stack(orders).repeat(channels, axis=1)


def _follow_demand(channels: int, observations: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    bid, size, sale, ask = (each[:, None] for each in numbers)
    blocks, coverage = _read(channels, observations)
    sizes = np.where(coverage < 0, size, -sale).repeat(channels, axis=1)
    return np.hstack([_price_levels(blocks, np.where(coverage < 0, bid, ask)), sizes])


def _follow_rates(channels: int, observations: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    bid, ask, size, bar = (each[:, None] for each in numbers)
    blocks, coverage = _read(channels, observations)
    good = blocks[:, layout.RATE] > bar * blocks[:, layout.RATE].max(axis=1, keepdims=True)
    sizes = np.where(good, -size * coverage, -1)
    return np.hstack([_price_levels(blocks, np.where(sizes > 0, bid, ask)), sizes])


def _weigh(channels: int, observations: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    share, keenness, caution, offset = (each[:, None] for each in numbers)
    blocks, coverage = _read(channels, observations)
    sizes = keenness * blocks[:, layout.BARGAIN] - caution * coverage + offset
    return np.hstack([_price_levels(blocks, share), sizes])


def _buy_the_shortfall(rules: Rules, observations: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    cover, few, bid, ask = (each[:, None] for each in numbers)
    blocks, demand, *_ = decode(rules, observations)
    rates, bargains, held = (blocks[:, at] for at in (layout.RATE, layout.BARGAIN, layout.HOLDING))
    short = cover * demand[:, None] - (rates * held).sum(axis=1, keepdims=True)
    best = ((-bargains).argsort(axis=1, kind="stable").argsort(axis=1) < few) & (bargains > 0)
    each = short.clip(min=0) / (rates * best).sum(axis=1, keepdims=True).clip(min=1e-9)
    offered = (bargains < 0) | ((short < 0) & ~best)
    levels = inspect.unwrap(size_level)(rules, each.clip(max=rules.subcarriers))  # on arrays
    sizes = np.where(offered, -1.0, best * levels)
    return np.hstack([np.where(sizes > 0, bid, ask), sizes])


def _at_token_prices(rules: Rules, observations: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    power, bar, step, cover = (each[:, None] for each in numbers)
    blocks, demand, _, epsilon, _ = decode(rules, observations)
    rates, held, reference = (blocks[:, at] for at in (layout.RATE, layout.HOLDING, layout.PRICE))
    rates, backlog = rates + 1e-9, demand[:, None] / rules.mean_arrival + 1e-6
    value = epsilon[:, None] * rates / rules.mean_arrival / backlog
    worth, order = value * backlog ** (1 - power), np.argsort(-rates, axis=1)
    carried = np.take_along_axis(rates * (held + step), order, 1)
    by_better = np.take_along_axis(carried.cumsum(axis=1) - carried, order.argsort(axis=1), 1)
    good = worth > bar * rules.opening_price
    wanted = good * np.ceil(((cover * demand[:, None] - by_better) / rates).clip(0, held + step))
    above = np.where(good & (wanted < held), 0, worth / 100) - reference
    levels = above / np.where(above <= 0, reference, np.maximum(3 * reference, value) - reference)
    sizes = (wanted - held).clip(max=rules.subcarriers)
    return np.hstack([levels, inspect.unwrap(size_level)(rules, sizes)])
