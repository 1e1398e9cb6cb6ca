"""An auction as text and as a picture: stations, users, who serves whom, and the bids by round."""

from typing import TYPE_CHECKING

import numpy as np

from spectrum_arena.envs.dpass.scenario import Region
from spectrum_arena.envs.dpass.standalone import AuctionResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def describe(positions: np.ndarray, result: AuctionResult) -> str:
    lines = [f"round {result.rounds}", "position  holder  acceptance  Mbit/s   price"]
    for user in positions.argsort():
        holder = result.holders[user] if result.holders[user] >= 0 else "-"
        lines.append(
            f"{positions[user]:8.0f} {holder:>7} {result.acceptances[user]:11.3f} "
            f"{result.rates[user] / 1e6:7.2f} {result.prices[user]:7.3f}"
        )
    return "\n".join(lines)


def draw(
    figure: "Figure",
    region: Region,
    positions: np.ndarray,
    bandwidths: np.ndarray,
    result: AuctionResult,
) -> None:
    from matplotlib.ticker import MaxNLocator

    from spectrum_arena._support.figures import GREY, colour

    line, bids = figure.subplots(2, 1)
    shades = np.array([*map(colour, range(len(bandwidths))), GREY])  # holder −1 is nobody
    for index, operator in enumerate(region.operators):
        label = f"operator {index}: {bandwidths[index] / 1e6:.1f} MHz"
        label += f", income {result.incomes[index]:.2f}"
        heights = np.ones(len(operator.stations))
        line.plot(operator.stations, heights, "^", ms=14, c=shades[index], label=label)
        for position in positions[result.holders == index]:
            station = min(operator.stations, key=lambda place: abs(place - position))
            line.plot([station, position], [1, 0], color=shades[index], linewidth=1)
    line.scatter(positions, 0 * positions, s=70, c=shades[result.holders], zorder=3)
    line.set(xlim=(0, region.length), ylim=(-0.2, 1.2), xlabel="metres")
    line.set_yticks([0, 1], ["users", "stations"])

    rounds = np.arange(1, len(result.acceptance_history) + 1)
    for standing, holders in zip(result.acceptance_history.T, result.holder_history.T, strict=True):
        bids.plot(rounds, standing, color=GREY, linewidth=1)
        bids.scatter(rounds, standing, c=shades[holders], zorder=3)
    bids.axhline(region.max_acceptance, color="black", linestyle=":", linewidth=1)
    bids.set(xlabel="round", xlim=(0.5, len(rounds) + 1))
    bids.set(ylabel="standing acceptance", ylim=(-0.05, 1.05))
    bids.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
