"""Rules of one sentence for quotes. Where numbers run out, the later classes share one."""

from functools import partial

import numpy as np

from spectrum_arena.baselines.rules import Rule, Span
from spectrum_arena.envs.leasing.rules import VACATION, Rules
from spectrum_arena.envs.quoting import rules as layout
from spectrum_arena.envs.quoting.rules import Terms, events_of, parts_of, seats_of


def simple_rules(shared: Rules, terms: Terms) -> list[Rule]:
    classes = min(len(terms.mean_bill), 3)
    count, low, high = len(terms.levels), terms.levels.min(), terms.levels.max()
    each = ", ".join(["{}"] * classes)
    slopes = 2 if classes <= 2 else 1
    slope, cheapest = " and ".join(["{}"] * slopes), "and evict at the lowest refund."
    middle = float(np.clip(1.5, low, high))
    rules = [
        Rule(
            f"Quote the classes the levels in places {each}, or refuse for 0, {cheapest}",
            (Span(0, count, (count + 1) // 2, whole=True),) * classes,
            partial(_fixed, terms),
        ),
        Rule(
            f"Quote the classes the levels nearest to {each}, less {slope} times the share of "
            f"bandwidth that is free, {cheapest}",
            (Span(low, 1.5 * high, middle),) * classes + (Span(0, 1.5 * high, 0.5),) * slopes,
            partial(_by_load, terms, classes),
        ),
    ]
    if len(terms.channels) > 1:
        each, classes = ", ".join(["{}"] * min(classes, 2)), min(classes, 2)
        sentence = (
            f"Quote the classes the levels nearest to {each}, less {{}} times the share of "
            f"bandwidth that is free and {{}} times the share of rivals with room, {cheapest}"
        )
        spans = (Span(low, 1.5 * high, middle + 0.5),) * classes + (Span(0, high, 0.5),) * 2
        rules.append(Rule(sentence, spans, partial(_by_rivals, shared, terms)))
    return rules


def joint_rules(rules: Rules, terms: Terms) -> list[Rule]:
    """Where all play one rule, a quote between two levels is worth drawing lots for."""
    by_rivals = simple_rules(rules, terms)[-1]
    sentence = by_rivals.sentence.replace("the levels nearest to", "at random, on average")
    drawn = Rule(sentence, by_rivals.spans, partial(_drawn_by_rivals, rules, terms), random=True)
    return [*simple_rules(rules, terms), drawn]


def _of_class(events: np.ndarray, numbers: tuple[np.ndarray, ...]) -> np.ndarray:
    return np.choose(events, numbers, mode="clip")


def _legal(terms: Terms, observations: np.ndarray, quotes: np.ndarray) -> np.ndarray:
    has_choice = observations[:, 1 - terms.actions] > 0.5
    return np.where(events_of(terms, observations) == VACATION, 1, quotes) * has_choice


def _fixed(terms: Terms, observations: np.ndarray, *places: np.ndarray) -> np.ndarray:
    return _legal(terms, observations, _of_class(events_of(terms, observations), places))


def _by_load(
    terms: Terms, classes: int, observations: np.ndarray, *numbers: np.ndarray
) -> np.ndarray:
    events = events_of(terms, observations)
    free = parts_of(terms, observations)[:, 0, len(terms.mean_bill) + layout.FREE]
    wanted = _of_class(events, numbers[:classes]) - _of_class(events, numbers[classes:]) * free
    return _nearest(terms, observations, wanted)


def _by_rivals(
    rules: Rules, terms: Terms, observations: np.ndarray, *numbers: np.ndarray
) -> np.ndarray:
    return _nearest(terms, observations, _wanted(rules, terms, observations, *numbers))


def _drawn_by_rivals(
    rules: Rules, terms: Terms, observations: np.ndarray, *numbers: np.ndarray
) -> np.ndarray:
    order = np.argsort(terms.levels)
    wanted = _wanted(rules, terms, observations, *numbers)
    place = np.interp(wanted, terms.levels[order], np.arange(len(order)))
    below, above = (
        np.eye(terms.actions)[_legal(terms, observations, 1 + order[whole.astype(int)])]
        for whole in (np.floor(place), np.ceil(place))
    )
    return below + (above - below) * (place % 1)[:, None]


def _wanted(
    rules: Rules, terms: Terms, observations: np.ndarray, *numbers: np.ndarray
) -> np.ndarray:
    events, classes = events_of(terms, observations), len(terms.mean_bill)
    free = parts_of(terms, observations)[..., classes + layout.FREE]
    if terms.summary:
        with_room = observations[:, classes + layout.AFTER_CLASSES + layout.SUMMARY - 1]
    else:
        seats = (seats_of(terms, observations)[:, None] + np.arange(free.shape[1])) % free.shape[1]
        units = np.rint(free * terms.channels[seats] * rules.channel_capacity)
        with_room = (units[:, 1:] >= rules.bandwidth[events, None]).mean(axis=1)
    return _of_class(events, numbers[:-2]) - numbers[-2] * free[:, 0] - numbers[-1] * with_room


def _nearest(terms: Terms, observations: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return _legal(terms, observations, 1 + np.abs(levels[:, None] - terms.levels).argmin(axis=1))
