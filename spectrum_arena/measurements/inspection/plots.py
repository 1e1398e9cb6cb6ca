"""This module draws a picture for each kind of file."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from spectrum_arena._support.figures import GREY, colour, line_style, literal, new_figure
from spectrum_arena.measurements.captures.powers import Powers
from spectrum_arena.measurements.captures.states import States
from spectrum_arena.measurements.inspection.waterfall import Waterfall
from spectrum_arena.measurements.occupancy import Occupancy
from spectrum_arena.measurements.occupancy_files import band_names
from spectrum_arena.measurements.options import Bands
from spectrum_arena.measurements.traffic import Traffic

_MOST_SERIES = 6
_MOST_POINTS = 3000


def _scale(seconds: float) -> tuple[float, str]:
    """Return the seconds in a unit that suits a duration, and the label of an axis in that unit."""
    for size, name in ((86_400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 3 * size:
            return size, f"time ({name})"
    return 1, "time (s)"


def traffic(trace: Traffic, title: str) -> Figure:
    """Draw the first few series of a trace, averaged down to a few thousand points."""
    figure = new_figure(9.6, 4)
    axes = figure.subplots()
    rounds = len(trace.values)
    size, label = _scale(trace.seconds * rounds) if trace.seconds else (1, "round")
    starts = np.arange(0, rounds, math.ceil(rounds / _MOST_POINTS))
    lengths = np.diff(starts, append=rounds)
    times = starts * (trace.seconds or 1) / size
    names = trace.names[:_MOST_SERIES]
    for place, name in enumerate(names):
        means = np.add.reduceat(trace.values[:, place], starts) / lengths
        style = line_style(place, len(names), markers=False)
        axes.plot(times, means, label=literal(f"{name:.40}"), **style)
    axes.set(title=literal(title), xlabel=label, ylabel=literal(trace.units[0] or "traffic"))
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _shares_busy(edges: np.ndarray, busy: np.ndarray) -> np.ndarray:
    """Return the share of time that a channel is busy in each of many equal slices."""
    cuts = np.linspace(0, edges[-1], _MOST_POINTS // 3 + 1)
    so_far = np.zeros(len(edges))
    np.cumsum(np.diff(edges) * busy, out=so_far[1:])
    return np.diff(np.interp(cuts, edges, so_far)) / cuts[1]


def _shades(place: int) -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("busy", ["white", colour(place)])


def occupancy(states: Occupancy, names: list[str], title: str) -> Figure:
    """Draw a strip for each channel, shaded where it is busy."""
    names = names[:64]
    figure = new_figure(9.6, min(1.6 + 0.4 * len(names), 12))
    axes = figure.subplots()
    size, label = _scale(states.edges[-1])
    for place, busy in enumerate(states.busy.T[: len(names)]):
        extent = (0, states.edges[-1] / size, place - 0.4, place + 0.4)
        shares = _shares_busy(states.edges, busy)[None]
        axes.imshow(shares, _shades(0), vmin=0, vmax=1, extent=extent, aspect="auto")
    axes.set_yticks(range(len(names)), [literal(f"{name:.30}") for name in names])
    axes.set(title=f"{literal(title)}: busy periods", xlabel=label, ylim=(len(names) - 0.5, -0.5))
    return figure


def routers(positions: np.ndarray, linked: np.ndarray, title: str) -> Figure:
    """Draw the routers by number, with a line between each two that are `linked`."""
    figure = new_figure(6.4, 5.6)
    axes = figure.subplots()
    pairs = np.argwhere(np.triu(linked, 1))
    axes.add_collection(LineCollection(list(positions[pairs]), color=GREY))
    axes.scatter(*positions.T, color=colour(0), zorder=2)
    for number, position in enumerate(positions):
        axes.annotate(str(number), position, xytext=(4, 4), textcoords="offset points", fontsize=8)
    axes.set(title=literal(title), xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", "datalim")
    return figure


def capture(
    waterfall: Waterfall, powers: Powers, bands: Bands, states: States | None, title: str
) -> Figure:
    """Draw the waterfall, and beside it each channel's power, threshold and busy periods."""
    shown = min(len(bands), _MOST_SERIES)
    figure = new_figure(8 + 1.7 * shown, 6)
    widths = [4] + [1] * shown
    panels = figure.subplots(1, 1 + shown, sharey=True, width_ratios=widths, squeeze=False)[0]
    # The last sweep is drawn as long as the mean one.
    sweeps_end = powers.times[-1] * (1 + 1 / max(len(powers.times) - 1, 1))
    end = states.edges[-1] if states else sweeps_end
    size, label = _scale(end)
    sweeps, decibels = waterfall.picture(len(powers.times))
    times = np.append(powers.times[sweeps], end) / size
    image = panels[0].pcolormesh(waterfall.edges / 1e6, times, decibels, cmap="magma")
    figure.colorbar(image, ax=panels[0], label="dB", location="bottom", aspect=40)
    panels[0].set(title=literal(title), xlabel="MHz", ylabel=label, ylim=(end / size, 0))
    panels[0].ticklabel_format(useOffset=False)
    for place, (low, high) in enumerate(bands):
        panels[0].axvspan(low / 1e6, high / 1e6, fill=False, color=colour(place + 1), linewidth=1.5)
    for place, axes in enumerate(panels[1:]):
        axes.set_title(f"channel {place}\n{band_names(bands)[place]}", fontsize=9, color="black")
        _draw_channel(axes, place, powers, states, size, end)
    return figure


def _draw_channel(
    axes: Axes, place: int, powers: Powers, states: States | None, size: float, end: float
) -> None:
    stride = math.ceil(len(powers.times) / _MOST_POINTS)
    shown = slice(None, None, stride)
    axes.plot(powers.decibels[shown, place], powers.times[shown] / size, "k.", markersize=2.5)
    axes.set_xlabel("dB")
    if states is not None:
        axes.axvline(states.levels[place], color="black", linestyle="--", linewidth=1)
        shares = _shares_busy(states.edges, states.busy[:, place])[:, None]
        extent = (*axes.get_xlim(), end / size, 0)
        axes.imshow(shares, _shades(place + 1), vmin=0, vmax=1.5, extent=extent, aspect="auto")
        axes.set_xlabel(f"dB; shaded if busy,\nabove {states.levels[place]:g}", fontsize=9)
