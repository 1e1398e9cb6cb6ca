"""The hotspot's picture: who holds each channel, and how the customers fill the idle ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour
from spectrum_arena.envs.leasing.dynamics import State
from spectrum_arena.envs.leasing.periods import Periods, quantiles
from spectrum_arena.envs.leasing.rules import VACATION, Rules

_USUAL = np.array([0.1, 0.9])  # quantiles of a period's length


def draw(figure: Figure, rules: Rules, state: State, copy: int, aged: Periods | None) -> None:
    """Draw one copy's channels above its customers. With `aged`, the channels show their ages."""
    faces = [GREY if busy else "white" for busy in state.channels.busy[copy]]
    if aged is None:
        owners, pool = figure.subplots(2, 1, height_ratios=(1, 2))
        owners.bar(range(len(faces)), 1, width=0.94, color=faces, edgecolor="black")
        owners.set(xlabel="channel", yticks=[], xlim=(-0.5, len(faces) - 0.5))
        channel_axis: Axis = owners.xaxis
    else:
        owners, pool = figure.subplots(2, 1, height_ratios=(3, 2))
        _draw_ages(owners, aged, state, copy, faces)
        channel_axis = owners.yaxis
    _draw_customers(pool, rules, state, copy)

    for axis in (channel_axis, pool.xaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    keys = [Patch(color=colour(kind), label=f"class {kind}") for kind in range(len(rules.fee))]
    keys.append(Patch(color=GREY, label="used by the owner"))
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False)


def _draw_customers(axes: Axes, rules: Rules, state: State, copy: int) -> None:
    """Draw the customers in service side by side, and the arriving one above them."""
    busy = state.channels.busy[copy]
    capacity = len(busy) * rules.channel_capacity
    idle_capacity = int((~busy).sum()) * rules.channel_capacity
    axes.axvspan(idle_capacity, capacity, color=GREY)
    edge = 0
    for kind, bandwidth in enumerate(rules.bandwidth):
        for _ in range(state.customers[copy, kind]):
            axes.barh(0, bandwidth, left=edge, color=colour(kind), edgecolor="white", linewidth=2)
            edge += bandwidth
    event = state.event[copy]
    if event != VACATION:
        axes.barh(1, rules.bandwidth[event], color=colour(event))
    axes.set(xlabel="pooled bandwidth", xlim=(0, capacity), ylim=(-0.6, 1.6))
    axes.set_yticks([0, 1], ["in service", "arriving"])


def _draw_ages(axes: Axes, periods: Periods, state: State, copy: int, faces: list[str]) -> None:
    """Draw how long each channel has been as it is, against how long such periods last."""
    busy = state.channels.busy[copy]
    rows = np.arange(len(faces))
    ages = state.clock[copy] - state.channels.last_switch[copy]
    ages[ages > 1e100] = np.inf  # a trace's channel may never switch
    usual_lengths = [quantiles(periods, row, busy[row], _USUAL) for row in rows.tolist()]
    low, high = np.transpose(usual_lengths)
    edge = 1.15 * np.nanmax([*ages[ages < np.inf], *high, 1e-9])
    usual = axes.barh(rows, high - low, 0.8, left=low, color=colour(3), ec=colour(3), alpha=0.35)
    axes.barh(rows, ages.clip(max=edge), 0.4, color=faces, edgecolor="black")
    keys = [Patch(facecolor=face, edgecolor="black") for face in ("white", GREY)]
    labels = ["idle so far", "busy so far", "when the owner returns (or leaves), 80% of the time"]
    axes.legend(
        [*keys, usual], labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False
    )
    axes.set(xlabel="age: time since the owner left or returned", ylabel="channel", xlim=(0, edge))
    axes.invert_yaxis()
