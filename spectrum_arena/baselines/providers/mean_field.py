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
from spectrum_arena.baselines.leasing_weights import weights_for
from spectrum_arena.baselines.lookup import LookupPolicy
from spectrum_arena.baselines.markov import time_shares
from spectrum_arena.baselines.providers.answers import fixed_earnings, tolerance_for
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
    """The field has a game of a single provider for each kind, and their average quotes."""

    def __init__(self, scenario: ProvidersScenario) -> None:
        _, self.terms = rules_for(scenario)
        kinds = list(dict.fromkeys(scenario.providers))
        self.kind_of = [kinds.index(each) for each in scenario.providers]
        self._first_seats = [scenario.providers.index(kind) for kind in kinds]
        rules = [rules_by_seat(scenario)[seat] for seat in self._first_seats]
        states = sum(map(count_states, rules))
        if states > MAX_OWN_STATES:
            raise TooLargeError(
                f"{scenario.name}: the providers have {states:,.0f} states of their own, past "
                f"mean-field's limit of {MAX_OWN_STATES:,}; use fewer channels or classes"
            )
        weights = weights_for(scenario, len(scenario.classes))
        self._fixed = fixed_earnings(scenario)
        self.games = [Game([build_chain(each)], self.terms, weights=weights) for each in rules]
        self.start = [game.first_guess(0) for game in self.games]
        self._averages = np.array([each.quotes.mean(axis=1) for each in self.start])

    def answers(self, strategies: list[Strategy]) -> list[Strategy]:
        """Return each kind's greedy answer to the averages that the strategies produce."""
        self._update(strategies)
        improved = []
        for game, strategy, offer in zip(self.games, strategies, self._offers(), strict=True):
            _, answer = iteration.greedy(game, [strategy], 0, [offer])
            improved.append(answer)
        return improved

    def measure(self, strategies: list[Strategy]) -> tuple[float, float]:
        """Return the most that a provider can gain, and the mean profit before the lease."""
        self._update(strategies)
        if self._update(strategies) > _SETTLED:
            return np.inf, 0.0
        best = np.empty(len(self.games))
        earned = np.empty(len(self.games))
        for kind, offer in enumerate(self._offers()):
            game = self.games[kind]
            best[kind], _ = iteration.respond(game, [strategies[kind]], 0, [offer])
            earned[kind], _ = iteration.evaluate(game, [strategies[kind]], 0, [offer])
        return (best - earned).max(), np.mean(earned[self.kind_of] - self._fixed)

    def _offers(self) -> list[np.ndarray]:
        """Return each kind's chance of winning with each quote, against its rivals' averages."""
        everyone = self._averages[self.kind_of]
        offers = []
        for seat, game in zip(self._first_seats, self.games, strict=True):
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
    """Return the scenario's expert, for every seat. It warns if the answers haven't settled."""
    policy, gain, profit = _settle(scenario)
    tolerance_for(scenario).warn_if_passed(f"{scenario.name}: the mean field", gain, profit)
    return policy


@lru_cache(maxsize=4)
def _settle(scenario: ProvidersScenario) -> tuple[LookupPolicy, float, float]:
    """Return the policy, the most that a provider could still gain, and the mean profit."""
    field = _Field(scenario)
    tolerance = tolerance_for(scenario)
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
        arrays = dict(measured)
        for kind, strategy in enumerate(found):
            for name, table in strategy._asdict().items():
                arrays[f"{name}_{kind}"] = table
        return arrays

    keys = {"channel_capacity", "providers", "classes", "load", "price_levels", "loyalty"}
    keys.add("objective")  # a dump leaves it out unless it is set
    inputs = [scenario.model_dump(mode="json", include=keys), tolerance.share]
    tables = cached("mean-field", inputs, solve)
    return _build_policy(scenario, field, tables), float(tables["gain"]), float(tables["profit"])


def _build_policy(scenario: ProvidersScenario, field: _Field, tables: Arrays) -> LookupPolicy:
    """Return one policy for all seats from the stored `tables` of each kind of provider."""
    kinds = field.kind_of[:1] if scenario.equal else field.kind_of
    rows: list[Iterable[tuple[np.ndarray, np.ndarray]]] = []
    for seat, kind in enumerate(kinds):
        strategy = Strategy(tables[f"quotes_{kind}"], tables[f"evictions_{kind}"])
        provider = field.games[kind].seats[0]
        rows.append(rows_of(scenario, {seat: provider}, seat, strategy))

    interface = interface_for(scenario)
    classes = len(scenario.classes)
    before_mask = np.arange(*interface.observation_space.shape)[: -field.terms.actions]
    own_part = before_mask[: classes + AFTER_CLASSES]
    seat_and_class = before_mask[-classes - field.terms.names_seat :]
    return LookupPolicy(interface, chain(*rows), columns=np.append(own_part, seat_and_class))
