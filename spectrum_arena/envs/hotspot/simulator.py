"""The hotspot as a batched simulator."""

from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena._support.threads import in_parts
from spectrum_arena.envs.hotspot import seasons
from spectrum_arena.envs.hotspot.rules import (
    encode_ages,
    encode_season,
    interface_for,
    periods_for,
    rules_for,
)
from spectrum_arena.envs.hotspot.scenario import HotspotScenario
from spectrum_arena.envs.leasing import dynamics
from spectrum_arena.envs.leasing.rules import VACATION, encode
from spectrum_arena.envs.leasing.usage import USAGE_METRICS, tally_usage, usage_ratios
from spectrum_arena.envs.simulator import Metric, Ratios, Simulator, Totals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class HotspotSimulator(Simulator[HotspotScenario]):
    """A provider sells leased channels, which their owners may take back at any time.

    Every arrival and every vacation is one step, even when there is no choice. The step rate then
    doesn't depend on the policy, so reward per step is proportional to profit per unit time.

    Args:
        scenario: The hotspot's settings.
        copies: The number of independent episodes that are stepped together.
    """

    interface_for = staticmethod(interface_for)

    def __init__(self, scenario: HotspotScenario, copies: int = 1) -> None:
        super().__init__(scenario, copies)
        self.rules = rules_for(scenario)
        self._periods = periods_for(scenario)
        self._aged = not scenario.memoryless
        self._first_age = self.rules.features - self.rules.actions  # a column of the observation
        self.now = dynamics.new_state(self.rules, copies)
        self._seasons = seasons.seasons_for(scenario) if scenario.has_seasons else None
        self._shows_season = scenario.shows_season
        self.calendar = seasons.new_calendar(copies)

    def begin(self, where: np.ndarray) -> None:
        if self._seasons is None:
            dynamics.begin(self.rules, self._periods, self.now, self.world, where)
        else:
            batch = (self.now, self.calendar, self.world, where)
            seasons.begin(self.rules, self._periods, self._seasons, *batch)

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        batch = (self.now, self.world, self.chance, actions, rewards, infos)
        in_parts(dynamics.advance, (self.rules, self._periods), batch, self.copies, cost=0.1)
        if self._seasons is not None:
            seasons.advance(self._seasons, self.now, self.calendar)

    def observe(self, out: np.ndarray) -> None:
        rows = out[:, 0]
        now = self.now
        encode(self.rules, now.customers, now.idle, now.event, rows)
        if self._aged:
            ages = (now.clock, now.channels.busy, now.channels.last_switch)
            encode_ages(self._periods.means, *ages, self._first_age, rows)
        if self._shows_season:
            encode_season(self.rules, self.calendar.season, len(self.scenario.seasons), rows)

    @property
    def warm_up(self) -> int:
        """The steps left out of long-run rates, which an episode's empty start would bias."""
        return self.scenario.max_cycles // 10

    @classmethod
    def metrics_for(cls, scenario: HotspotScenario) -> dict[str, Metric]:
        """Return the unit and the meaning of each metric."""
        metrics = {"profit": Metric("money / time", "Fees, less refunds and the lease.")}
        classes = range(len(scenario.classes))
        for kind in classes:
            meaning = f"The share of class {kind}'s arrivals that are refused."
            metrics[f"blocking_{kind}"] = Metric("share", meaning)
        for kind in classes:
            meaning = f"The share of class {kind}'s admitted customers who are evicted."
            metrics[f"dropping_{kind}"] = Metric("share", meaning)
        return metrics | USAGE_METRICS

    def tallies(self) -> dict[str, np.ndarray]:
        return tally_usage(self.rules, self.now.time_served[:, None])

    def metrics(self, totals: Totals, judged: slice) -> Ratios:
        total = {key: sums[:, 0] for key, sums in totals.items()}
        ratios: Ratios = {"profit": (total["reward"], total["elapsed"])}
        classes = range(len(self.scenario.classes))
        for kind in classes:
            ratios[f"blocking_{kind}"] = (total[f"blocked_{kind}"], total[f"arrived_{kind}"])
        for kind in classes:
            dropped = total[f"dropped_{kind}"]
            ratios[f"dropping_{kind}"] = (dropped, dropped + total[f"completed_{kind}"])
        if "customer_time" in totals:  # a caller may have summed only the infos
            ratios |= usage_ratios(totals, self.scenario.channels * totals["elapsed"], judged)
        return ratios

    def headline(self, copy: int) -> str:
        event = self.now.event[copy]
        what = "an owner takes a channel back" if event == VACATION else f"class {event} arrives"
        if self.scenario.has_seasons:
            what += f", in season {self.calendar.season[copy]}"
        if self.scenario.hides_season:
            what += " (hidden)"
        return f"step {self.steps[copy]}, time {self.now.clock[copy]:.2f}: {what}"

    def describe(self, copy: int) -> str:
        channels = " ".join("busy" if busy else "idle" for busy in self.now.channels.busy[copy])
        customers = " ".join(str(count) for count in self.now.customers[copy])
        return f"{self.headline(copy)}\nchannels: {channels}\ncustomers by class: {customers}"

    def draw(self, figure: "Figure", copy: int) -> None:
        from spectrum_arena.envs.hotspot.picture import draw

        figure.suptitle(self.headline(copy))
        draw(figure, self.rules, self.now, copy, self._periods if self._aged else None)
