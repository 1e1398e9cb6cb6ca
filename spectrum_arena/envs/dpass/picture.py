"""An auction as text and as a picture: stations, users, who serves whom, and the bids by round."""

from abc import abstractmethod
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from spectrum_arena.envs.dpass.scenario import Region
from spectrum_arena.envs.dpass.standalone import AuctionResult
from spectrum_arena.envs.simulator import Simulator

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

S = TypeVar("S", bound=Region)


class PicturedSimulator(Simulator[S]):
    """This base class shows a simulator's auction as text and as a picture."""

    @abstractmethod
    def _shown_auction(self, copy: int) -> tuple[np.ndarray, np.ndarray, AuctionResult]:
        """Return the users' positions, the operators' bandwidths, and how the bidding stands."""

    def describe(self, copy: int) -> str:
        positions, _, result = self._shown_auction(copy)
        lines = [f"round {result.rounds}", "position  holder  acceptance  Mbit/s   price"]
        for user in positions.argsort():
            holder = result.holders[user] if result.holders[user] >= 0 else "-"
            lines.append(
                f"{positions[user]:8.0f} {holder:>7} {result.acceptances[user]:11.3f} "
                f"{result.rates[user] / 1e6:7.2f} {result.prices[user]:7.3f}"
            )
        return "\n".join(lines)

    def draw(self, figure: "Figure", copy: int) -> None:
        from spectrum_arena._support.figures import GREY, colour

        positions, bandwidths, result = self._shown_auction(copy)
        line, bids = figure.subplots(2, 1)
        shades = np.array([*map(colour, range(len(bandwidths))), GREY])  # holder −1 is nobody
        self._draw_region(line, positions, bandwidths, result, shades)
        self._draw_bids(bids, result, shades)
        figure.legend(loc="outside upper center", ncols=2, frameon=False)

    def _draw_region(
        self,
        line: "Axes",
        positions: np.ndarray,
        bandwidths: np.ndarray,
        result: AuctionResult,
        shades: np.ndarray,
    ) -> None:
        """Draw the stations and the users, and join each user to the station that serves it."""
        for index, operator in enumerate(self.scenario.operators):
            label = f"operator {index}: {bandwidths[index] / 1e6:.1f} MHz"
            label += f", income {result.incomes[index]:.2f}"
            heights = np.ones(len(operator.stations))
            line.plot(operator.stations, heights, "^", ms=14, c=shades[index], label=label)
            for position in positions[result.holders == index]:
                station = min(operator.stations, key=lambda place: abs(place - position))
                line.plot([station, position], [1, 0], color=shades[index], linewidth=1)
        line.scatter(positions, 0 * positions, s=70, c=shades[result.holders], zorder=3)
        line.set(xlim=(0, self.scenario.length), ylim=(-0.2, 1.2), xlabel="metres")
        line.set_yticks([0, 1], ["users", "stations"])

    def _draw_bids(self, bids: "Axes", result: AuctionResult, shades: np.ndarray) -> None:
        """Draw each user's standing acceptance by round, in the colour of its holder."""
        from matplotlib.ticker import MaxNLocator

        from spectrum_arena._support.figures import GREY

        rounds = np.arange(1, len(result.acceptance_history) + 1)
        for standing, holders in zip(
            result.acceptance_history.T, result.holder_history.T, strict=True
        ):
            bids.plot(rounds, standing, color=GREY, linewidth=1)
            bids.scatter(rounds, standing, c=shades[holders], zorder=3)
        bids.axhline(self.scenario.max_acceptance, color="black", linestyle=":", linewidth=1)
        bids.set(xlabel="round", xlim=(0.5, len(rounds) + 1))
        bids.set(ylabel="standing acceptance", ylim=(-0.05, 1.05))
        bids.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
