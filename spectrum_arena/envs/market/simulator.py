"""The secondary market as a batched simulator."""

from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena._support.estimates import jain_index
from spectrum_arena._support.threads import in_parts
from spectrum_arena.envs.market import dynamics
from spectrum_arena.envs.market.fading import SampledFading
from spectrum_arena.envs.market.radio import new_links, radio_for
from spectrum_arena.envs.market.rules import BLOCKS, SCALARS, interface_for, rules_for
from spectrum_arena.envs.market.scenario import MarketScenario
from spectrum_arena.envs.market.traffic import Replay, traffic_for
from spectrum_arena.envs.simulator import Ratios, Simulator, Totals
from spectrum_arena.envs.streams import uniforms

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MarketSimulator(Simulator[MarketScenario]):
    """Mobile users with bursty traffic buy and sell subcarriers. One step is one trading round.

    Bids are limited to cash, and asks to holdings.
    """

    interface_for = staticmethod(interface_for)

    def __init__(self, scenario: MarketScenario, copies: int = 1) -> None:
        super().__init__(scenario, copies)
        self.rules = rules_for(scenario)
        self._radio, self._traffic = radio_for(scenario), traffic_for(scenario)
        size = (copies, scenario.users, scenario.channels)
        self._cost = scenario.users * scenario.channels / 100  # µs to observe a copy
        self.links = new_links(*size)
        self.now = dynamics.new_state(*size, len(self._traffic.spread))
        self.fading = SampledFading(scenario, copies) if scenario.sampled else None
        trace = scenario.traffic
        self._replay = None if trace is None else Replay(scenario, trace, copies)
        self._deal = dynamics.even_deal(scenario.users, scenario.channels, scenario.subcarriers)

    def begin(self, where: np.ndarray) -> None:
        rules, now, users = self.rules, self.now, self.scenario.users
        dynamics.begin_world(self._radio, self._traffic, self.links, now, self.world, where)
        spread = rules.epsilon_high - rules.epsilon_low
        now.epsilon[where] = rules.epsilon_low + spread * uniforms(self.world, users, where)
        now.tie_order[where] = np.arange(users)
        if self.fading is not None:
            self.fading.begin(self.links, self.world, where)
        if self._replay is not None:
            self._replay.begin(self.world, where)
            now.arrivals[:] = self._replay.arrivals(self.steps)
        now.owned[where] = now.holdings[where] = self._deal
        now.funds[where], now.reference[where] = rules.funds, rules.opening_price
        now.last_reward[where], now.order_size[where], now.cleared_at[where] = 0, 0, np.nan
        now.demand[where] = np.minimum(rules.mean_arrival * now.arrivals[where], rules.buffer)

    def advance(
        self, actions: np.ndarray, rewards: np.ndarray, terminated: np.ndarray, infos: np.ndarray
    ) -> None:
        state, cost = (self.links, self.now), self._cost
        batch = (*state, self.chance, actions, rewards, infos)
        in_parts(dynamics.trade, (self.rules,), batch, self.copies, 4 * cost)
        world = (self._radio, self._traffic)
        in_parts(dynamics.move_world, world, (*state, self.world), self.copies, 3 * cost)
        if self.fading is not None:
            for copy, rounds in enumerate(self.steps.tolist()):
                self.fading.measure(self.links, copy, rounds + 1)
        if self._replay is not None:
            self.now.arrivals[:] = self._replay.arrivals(self.steps + 1)
        dynamics.serve(self.rules, *state, self.allocation(), rewards, infos)

    def allocation(self) -> np.ndarray:
        """The subcarriers that each user sends on, once this round's rates are drawn."""
        return self.now.holdings

    def observe(self, out: np.ndarray) -> None:
        batch = (self.links, self.now, out)
        in_parts(dynamics.observe, (self.rules,), batch, self.copies, self._cost)
        if self.fading is not None:
            one, other = np.triu_indices(self.scenario.channels, 1)
            scale = self.links.deviation[..., one] * self.links.deviation[..., other]
            correlations = out[..., BLOCKS * self.scenario.channels + SCALARS :]
            covariances = self.fading.covariance[..., one, other]
            np.divide(covariances, scale, out=correlations, where=scale > 0)

    def metrics(self, totals: Totals, judged: slice) -> Ratios:
        """The first three are the judged seats' means; the rest describe the whole market."""
        rounds = totals["steps"][:, 0]
        by_seat = ("throughput", "demand_served", "utility")
        return {
            **{key: (totals[key][:, judged].mean(axis=1), rounds) for key in by_seat},
            "volume": (totals["bought"].sum(axis=1), rounds),
            "efficiency": (totals["welfare"][:, 0], totals["best_welfare"][:, 0]),
            "broker_surplus": (totals["broker_surplus"][:, 0], rounds),
            "fairness": (jain_index(totals["throughput"]), 1),
        }

    def describe(self, copy: int) -> str:
        now = self.now
        lines = [f"round {self.steps[copy]}", "channel  reference   bid for   offered  cleared at"]
        for channel, sizes in enumerate(now.order_size[copy]):
            buy, sell = now.cleared_at[copy, channel]
            lines.append(
                f"{channel:7} {now.reference[copy, channel]:10.4f} {sizes[sizes > 0].sum():9} "
                f"{-sizes[sizes < 0].sum():9}  "
                + ("no trade" if np.isnan(buy) else f"{buy:.4f} / {sell:.4f}")
            )
        return "\n".join(lines)

    def draw(self, figure: "Figure", copy: int) -> None:
        from spectrum_arena.envs.market.picture import draw

        figure.suptitle(f"round {self.steps[copy]}")
        draw(figure, self.now, copy, self._deal)
