"""What the simulators of rivals who quote have in common."""

from typing import TypeVar

import numpy as np

from spectrum_arena.envs.leasing.rules import COUNTS, VACATION, Rules
from spectrum_arena.envs.leasing.usage import USAGE_METRICS, tally_usage, usage_ratios
from spectrum_arena.envs.quoting.dynamics import new_state
from spectrum_arena.envs.quoting.rules import Terms
from spectrum_arena.envs.quoting.settings import QuotingScenario
from spectrum_arena.envs.simulator import Metric, Ratios, Simulator, Totals

S = TypeVar("S", bound=QuotingScenario)
_METRICS_OF_A_SEAT = {
    "profit": Metric("money / time", "Provider {}'s profit."),
    "share": Metric("share", "Provider {}'s share of the customers who buy."),
    "mean_quote": Metric("list prices", "The mean level of provider {}'s quotes."),
    "blocking": Metric("share", "The share of arrivals to whom provider {} quotes nothing."),
    "dropping": Metric("share", "The share of provider {}'s customers who are evicted."),
}


class QuotingSimulator(Simulator[S]):
    """This base class keeps the seats' state, and reports their metrics."""

    def __init__(self, scenario: S, copies: int, rules: Rules, terms: Terms) -> None:
        super().__init__(scenario, copies)
        self.rules = rules
        self.terms = terms
        self._state = new_state(rules, copies)
        self._seats = np.arange(len(terms.channels))
        self._last_infos = self.blank_infos()  # which end with each level quoted, and who won

    @property
    def warm_up(self) -> int:
        """The first tenth of an episode is left out, as its empty start would bias rates."""
        return self.scenario.max_cycles // 10

    @classmethod
    def metrics_for(cls, scenario: S) -> dict[str, Metric]:
        """Return the unit and the meaning of each metric."""
        meaning = "A scored provider's fees, less refunds and the lease."
        metrics = {"profit": Metric("money / time", meaning)}
        seats = range(len(cls.interface_for(scenario).agents))
        for name, (unit, meaning) in _METRICS_OF_A_SEAT.items():
            for seat in seats:
                metrics[f"{name}_{seat}"] = Metric(unit, meaning.format(seat))
        return metrics | USAGE_METRICS

    def tallies(self) -> dict[str, np.ndarray]:
        elapsed = self._last_infos[..., 0]
        tallies = tally_usage(self.rules, self._state.time_served)
        tallies["leased_channel_time"] = self._channels(slice(None)) * elapsed
        return tallies

    def metrics(self, totals: Totals, judged: slice) -> Ratios:
        """Return the scored seats' `profit` and usage, and five figures for each provider."""
        counts = []
        for name in COUNTS:
            by_class = [totals[f"{name}_{kind}"] for kind in range(len(self.scenario.classes))]
            counts.append(np.sum(by_class, axis=0))
        arrived, blocked, dropped, completed = counts
        won = totals["won"]
        figures = {
            "profit": (totals["reward"], totals["elapsed"]),
            "share": (won, won.sum(axis=1, keepdims=True) + 0 * won),
            "mean_quote": (totals["quoted_level"], arrived - blocked),
            "blocking": (blocked, arrived),
            "dropping": (dropped, dropped + completed),
        }
        earned = totals["reward"][:, judged].mean(axis=1)
        ratios: Ratios = {"profit": (earned, totals["elapsed"][:, 0])}
        for name, (numerator, denominator) in figures.items():
            for seat in self._seats:
                ratios[f"{name}_{seat}"] = (numerator[:, seat], denominator[:, seat])
        if "customer_time" in totals:  # a caller may have summed only the infos
            ratios |= usage_ratios(totals, totals["leased_channel_time"], judged)
        return ratios

    def headline(self, copy: int) -> str:
        clock = self._state.street.clock[copy]
        return f"step {self.steps[copy]}, time {clock:.2f}: {self._event(copy)}"

    def _event(self, copy: int) -> str:
        now = self._state.now
        if now.event[copy] == VACATION:
            return f"provider {now.vacating[copy]} loses a channel"
        return f"class {now.event[copy]} arrives"

    def _channels(self, copy: int | slice) -> np.ndarray:
        """Return the number of channels that each provider has."""
        return self.terms.channels

    def describe(self, copy: int) -> str:
        now = self._state.now
        lines = [self.headline(copy)]
        channels = self._channels(copy)
        for seat, (level, won) in enumerate(self._last_infos[copy, :, -2:]):
            outcome = " and won" if won else ""
            quote = f", last quoted {level:g}{outcome}" if level else ""
            lines.append(
                f"provider {seat}: {now.idle[copy, seat]} of {channels[seat]} channels "
                f"idle, customers {now.customers[copy, seat].tolist()}{quote}"
            )
        return "\n".join(lines)
