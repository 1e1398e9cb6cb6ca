"""The economy as a batched simulator."""

from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena._support.threads import in_parts
from spectrum_arena.envs.economy import dynamics
from spectrum_arena.envs.economy import rules as layout
from spectrum_arena.envs.economy.scenario import EconomyScenario
from spectrum_arena.envs.leasing.rules import VACATION
from spectrum_arena.envs.quoting.simulator import QuotingSimulator
from spectrum_arena.envs.simulator import Metric, Ratios, Totals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class EconomySimulator(QuotingSimulator[EconomyScenario]):
    """Providers bid for channels, and quote for customers. An episode opens with an auction.

    Any arrival, vacation or auction is a step for all.

    Args:
        scenario: The settings of the game.
        copies: The number of episodes that run side by side.
    """

    interface_for = staticmethod(layout.interface_for)

    def __init__(self, scenario: EconomyScenario, copies: int = 1) -> None:
        rules, terms, self.broker = layout.rules_for(scenario)
        super().__init__(scenario, copies, rules, terms)
        self._handover = layout.rules_of_handover(scenario)
        held, bids, order, won = np.zeros((4, *self._shape), np.int64)
        self._leases = layout.Leases(held, np.zeros(copies, np.int64))
        self._auction = dynamics.Auction(bids, order, won, np.zeros(self._shape))

    def begin(self, where: np.ndarray) -> None:
        now = self._state.now
        clock = self._state.street.clock
        for array in (now.customers, now.idle, clock, *self._leases, *self._auction):
            array[where] = 0
        now.event[where] = VACATION  # with nobody vacating, this is the opening auction
        now.vacating[where] = -1
        self._auction.order[where] = self._seats
        self._last_infos[where] = 0

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        fixed = (self.rules, self.terms, self.broker, self._handover)
        state = (self._state, self._leases, self._auction, self.world, self.chance)
        batch = (*state, actions, rewards, infos)
        in_parts(dynamics.advance, fixed, batch, self.copies, cost=0.1 * len(self._seats))
        self._last_infos = infos.copy()

    def observe(self, out: np.ndarray) -> None:
        now = (self._state.now, self._leases)
        layout.encode(self.rules, self.terms, self.broker, *now, self._seats, out)

    @classmethod
    def metrics_for(cls, scenario: EconomyScenario) -> dict[str, Metric]:
        """Return the unit and the meaning of each metric."""
        return super().metrics_for(scenario) | {
            "broker_income": Metric("money / time", "What all providers pay the broker."),
            "price_paid": Metric("money / channel / time", "The mean price of a leased channel."),
            "unsold": Metric("channels", "The channels that an auction leaves with the broker."),
            "served": Metric("customers / time", "The customers who buy, from any provider."),
        }

    def metrics(self, totals: Totals, judged: slice) -> Ratios:
        """Return the metrics of competing providers, and four of the whole economy."""
        bills = totals["bill"].sum(axis=1)
        elapsed = totals["elapsed"][:, 0]
        return super().metrics(totals, judged) | {
            "broker_income": (bills, elapsed),
            "price_paid": (bills / self.broker.mean_term, totals["leased"].sum(axis=1)),
            "unsold": (totals["unsold"][:, 0], totals["auction"][:, 0]),
            "served": (totals["won"].sum(axis=1), elapsed),
        }

    def _event(self, copy: int) -> str:
        season = f"in season {self._leases.season[copy]}"
        if layout.is_auction(self._state.now, copy):
            return f"the broker holds an auction, {season}"
        return f"{super()._event(copy)}, {season}"

    def _channels(self, copy: int | slice) -> np.ndarray:
        return self._leases.held[copy]

    def draw(self, figure: "Figure", copy: int) -> None:
        from spectrum_arena.envs.economy.picture import draw

        figure.suptitle(self.headline(copy))
        draw(figure, self.rules, self.broker, self._state.now, self._auction, copy)
