"""The economy's naive policy, and its rules: one for quotes, beside one for bids."""

from collections.abc import Callable
from functools import partial

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.baselines.quoting.simple import joint_rules, simple_rules
from spectrum_arena.baselines.rules import Rule, Span
from spectrum_arena.envs import Context, Policy
from spectrum_arena.envs.economy import EconomyScenario
from spectrum_arena.envs.economy.rules import ABSTAIN, Broker, interface_for, rules_for, split
from spectrum_arena.envs.leasing.rules import VACATION
from spectrum_arena.envs.quoting.rules import Terms, events_of


class EqualShare(Policy):
    """Bids the lowest price for an equal share, quotes level 1, and evicts at random."""

    repeatable = True

    def __init__(self, scenario: EconomyScenario) -> None:
        if 1 not in scenario.price_levels:
            raise InputError("equal-share needs the level 1 among price_levels")
        super().__init__(interface_for(scenario))
        _, self._terms, self._broker = rules_for(scenario)
        share = min(scenario.supply // scenario.providers, scenario.cap)
        self._bid = 1 + (share - 1) * len(scenario.bid_prices) if share else ABSTAIN
        self._quote = 1 + scenario.price_levels.index(1)

    def act(self, observations: np.ndarray, context: Context) -> np.ndarray:
        shared, _, auction = split(self._terms, self._broker, observations)
        fits = self.interface.masks(observations)[:, self._quote]
        quotes = self._quote * (fits & (events_of(self._terms, shared) != VACATION))
        return np.where(auction, self._terms.actions + self._bid, quotes)


def candidates(scenario: EconomyScenario, track: str = "control") -> list[Rule]:
    rules, terms, broker = rules_for(scenario)
    channels, top = Span(1, broker.cap, broker.cap, whole=True), float(broker.prices[-1])
    price, low, high = Span(0, top, top / 3), Span(0, top, top / 6), Span(0, 1.5 * top, top / 2)
    by_season = (
        "Bid {} for {} channels in seasons under the mean, and otherwise {} for {}.",
        (price, channels) * 2,
        _by_season,
    )
    spread = (
        "Bid for {} channels, at a price drawn from {} to {}, times the season to the power {}.",
        (channels, low, high, Span(0, 1.5, 0.5)),
        _spread,
    )
    by_coin = (
        "With chance {}, bid {} times the season for {} channels; otherwise the least for {}.",
        (Span(0, 1, 0.5), high, channels, channels._replace(start=1)),
        _by_coin,
    )
    is_alone = track == "control"
    quotes = (simple_rules if is_alone else joint_rules)(rules, terms)[-1]
    return [
        Rule(
            f"{quotes.sentence} {sentence}",
            quotes.spans + spans,
            partial(_joined, terms, broker, quotes, bids),
            random=True,
            decisions=2,
        )
        for sentence, spans, bids in ((by_season,) if is_alone else (spread, by_coin))
    ]


def _joined(
    terms: Terms,
    broker: Broker,
    quotes: Rule,
    bids: Callable[..., np.ndarray],
    observations: np.ndarray,
    *numbers: np.ndarray,
) -> np.ndarray:
    shared, season, auction = split(terms, broker, observations)
    first, chances = len(quotes.spans), np.zeros((len(shared), terms.actions + broker.bids))
    quoted = quotes.act(shared, *numbers[:first])
    chances[:, : terms.actions] = quoted if quotes.random else np.eye(terms.actions)[quoted]
    chances[auction] = 0
    at_auctions = (each[auction] for each in (season, *numbers[first:]))
    chances[auction, terms.actions + 1 :] = bids(broker, *at_auctions)
    return chances


def _drawn(broker: Broker, channels: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The chance of each bid, for the price nearest to one drawn evenly between two."""
    low, high = np.minimum(low, high)[:, None], np.maximum(low, high)[:, None] + 1e-9
    edges = np.r_[-np.inf, (broker.prices[1:] + broker.prices[:-1]) / 2, np.inf]
    prices = np.diff(((edges - low) / (high - low)).clip(0, 1), axis=1)
    sizes = np.eye(broker.cap)[channels.astype(int) - 1]
    return (sizes[:, :, None] * prices[:, None]).reshape(len(prices), broker.bids - 1)


def _by_season(broker: Broker, season: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    price, channels = np.where(season < broker.seasons.mean(), numbers[:2], numbers[2:])
    return _drawn(broker, channels, price, price)


def _spread(broker: Broker, season: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    channels, low, high, power = numbers
    return _drawn(broker, channels, low * season**power, high * season**power)


def _by_coin(broker: Broker, season: np.ndarray, *numbers: np.ndarray) -> np.ndarray:
    chance, price, many, few = numbers
    bold = _drawn(broker, many, price * season, price * season)
    meek = _drawn(broker, few, 0 * price, 0 * price)
    return meek + chance[:, None] * (bold - meek)
