"""An expert for any number of providers: each answers the quotes that the others make on average.

Against rivals who quote independently of all states, a provider faces an SMDP of its own. The
answers are damped until each is nearly the best against the averages that they all produce. That is
no equilibrium of the game, where a rival's load says much about its quote.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

import numpy as np

from spectrum_arena._support.cache import Arrays, cached
from spectrum_arena._support.errors import TooLargeError
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.baselines.leasing_chain import build_chain, count_states
from spectrum_arena.baselines.lookup import LookupPolicy
from spectrum_arena.baselines.markov import time_shares
from spectrum_arena.baselines.providers.answers import tolerance_for
from spectrum_arena.baselines.providers.policies import rows_of
from spectrum_arena.baselines.quoting import iteration
from spectrum_arena.baselines.quoting.choice import chances_against_averages
from spectrum_arena.baselines.quoting.game import Game, Strategy
from spectrum_arena.envs.providers import ProvidersScenario
from spectrum_arena.envs.providers.rules import interface_for, rules_by_seat, rules_for
from spectrum_arena.envs.quoting.rules import AFTER_CLASSES

MAX_OWN_STATES = 20_000  # summed over the kinds of provider
_SETTLED = 1e-3  # the most that an average chance may still move in a round


class _Field:
    """One game of a single provider for each kind of provider."""

    def __init__(self, scenario: ProvidersScenario) -> None:
        self.terms, kinds = rules_for(scenario)[1], list(dict.fromkeys(scenario.providers))
        self.kind_of = [kinds.index(each) for each in scenario.providers]
        self._firsts = [scenario.providers.index(kind) for kind in kinds]
        rules = [rules_by_seat(scenario)[seat] for seat in self._firsts]
        if (states := sum(map(count_states, rules))) > MAX_OWN_STATES:
            raise TooLargeError(
                f"{scenario.name}: the providers have {states:,.0f} states of their own, past "
                f"mean-field's limit of {MAX_OWN_STATES:,}; use fewer channels or classes"
            )
        self.games = [Game([build_chain(each)], self.terms) for each in rules]
        self.start = [game.seats[0].first_guess(len(self.terms.levels)) for game in self.games]
        self._averages = np.array([each.quotes.mean(axis=1) for each in self.start])

    def answers(self, strategies: list[Strategy]) -> list[Strategy]:
        self._update(strategies)
        by_kind = zip(self.games, strategies, self._offers(), strict=True)
        return [iteration.greedy(game, [mine], 0, [offer])[1] for game, mine, offer in by_kind]

    def measure(self, strategies: list[Strategy]) -> tuple[float, float]:
        """The most that a provider can gain, and the providers' mean profit before the lease."""
        self._update(strategies)
        if self._update(strategies) > _SETTLED:
            return np.inf, 0.0
        by_kind = zip(self.games, strategies, self._offers(), strict=True)
        problems = [(game, [mine], 0, [offer]) for game, mine, offer in by_kind]
        best = np.array([iteration.respond(*each)[0] for each in problems])
        earned = np.array([iteration.greedy(*each)[0] for each in problems])
        return (best - earned).max(), np.mean(earned[self.kind_of] + self.terms.lease)

    def _offers(self) -> list[np.ndarray]:
        everyone = self._averages[self.kind_of]
        offers = []
        for seat, game in zip(self._firsts, self.games, strict=True):
            chances = chances_against_averages(self.terms, np.delete(everyone, seat, axis=0))
            offers.append(chances[:, None].repeat(game.states, axis=1))
        return offers

    def _update(self, strategies: list[Strategy]) -> float:
        """Take the averages that the strategies now produce, and say how far they moved."""
        before = self._averages.copy()
        for kind, offer in enumerate(self._offers()):
            mine = strategies[kind]
            wins = (mine.quotes * offer).sum(axis=2)
            shares = time_shares(*self.games[kind].moves([mine], [wins]))
            self._averages[kind] = shares @ mine.quotes
        return float(np.abs(self._averages - before).max())


def mean_field(scenario: ProvidersScenario) -> LookupPolicy:
    """The `scenario`'s expert, for every seat. It warns if the answers haven't settled."""
    policy, gain, profit = _settle(scenario)
    tolerance_for(scenario).warn_if_passed(f"{scenario.name}: the mean field", gain, profit)
    return policy


@lru_cache(maxsize=4)
def _settle(scenario: ProvidersScenario) -> tuple[LookupPolicy, float, float]:
    field, tolerance = _Field(scenario), tolerance_for(scenario)
    measured: Arrays = {}

    def measure(strategies: list[Strategy]) -> tuple[float, float]:
        gain, profit = field.measure(strategies)
        # Measuring moves the averages on, so the figures are kept as they were found.
        if gain <= tolerance.at(profit) or gain < measured.get("gain", np.inf):
            measured.update(gain=np.array(gain), profit=np.array(profit))
        return gain, profit

    def solve() -> Arrays:
        with progress_bar("settling the mean field", None, True, delay=3) as show:

            def answers(strategies: list[Strategy]) -> list[Strategy]:
                show(0)
                return field.answers(strategies)

            found = iteration.settle(field.start, answers, measure, tolerance)
        return measured | {
            f"{name}_{kind}": table
            for kind, strategy in enumerate(found)
            for name, table in strategy._asdict().items()
        }

    keys = {"channel_capacity", "providers", "classes", "price_levels", "loyalty"}
    inputs = [scenario.model_dump(mode="json", include=keys), tolerance.share]
    tables = cached("mean-field", inputs, solve)
    rows: list[Iterable[tuple[np.ndarray, np.ndarray]]] = []
    for seat, kind in enumerate(field.kind_of[: 1 if scenario.equal else None]):
        strategy = Strategy(tables[f"quotes_{kind}"], tables[f"evictions_{kind}"])
        rows.append(rows_of(scenario, {seat: field.games[kind].seats[0]}, seat, strategy))
    # It reads the provider's own part, and then its seat and the arriving class.
    terms, classes = field.terms, len(scenario.classes)
    places = np.arange(*interface_for(scenario).observation_space.shape)[: -terms.actions]
    columns = np.append(places[: classes + AFTER_CLASSES], places[-classes - terms.names_seat :])
    policy = LookupPolicy(interface_for(scenario), chain(*rows), columns)
    return policy, float(tables["gain"]), float(tables["profit"])
