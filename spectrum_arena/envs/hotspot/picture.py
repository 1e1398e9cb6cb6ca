"""The hotspot's picture: who holds each channel, and how the customers fill the idle ones."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour
from spectrum_arena.envs.leasing.dynamics import State
from spectrum_arena.envs.leasing.rules import VACATION, Rules

_MOST_LABELS = 10


def draw(figure: Figure, rules: Rules, state: State, copy: int, aged: bool) -> None:
    owners, pool = figure.subplots(2, 1, height_ratios=(1, 2))
    busy, width = state.channels.busy[copy], rules.channel_capacity
    faces = [GREY if taken else "white" for taken in busy]
    owners.bar(range(len(busy)), 1, width=0.94, color=faces, edgecolor="black")
    owners.set(xlabel="channel", yticks=[], xlim=(-0.5, len(busy) - 0.5))
    if aged and len(busy) <= _MOST_LABELS:
        for channel, age in enumerate(state.clock[copy] - state.channels.last_switch[copy]):
            since = f"for {age:.3g}" if age < 1e100 else "throughout"  # as a trace's channel may be
            label = f"{'busy' if busy[channel] else 'idle'}\n{since}"
            owners.text(channel, 0.5, label, ha="center", va="center")

    edge, room = 0, int((~busy).sum()) * width
    pool.axvspan(room, len(busy) * width, color=GREY)
    for kind, bandwidth in enumerate(rules.bandwidth):
        for _ in range(state.customers[copy, kind]):
            pool.barh(0, bandwidth, left=edge, color=colour(kind), edgecolor="white", linewidth=2)
            edge += bandwidth
    if (event := state.event[copy]) != VACATION:
        pool.barh(1, rules.bandwidth[event], color=colour(event))
    pool.set(xlabel="pooled bandwidth", xlim=(0, len(busy) * width), ylim=(-0.6, 1.6))
    pool.set_yticks([0, 1], ["in service", "arriving"])

    for axes in (owners, pool):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    keys = [Patch(color=colour(kind), label=f"class {kind}") for kind in range(len(rules.fee))]
    keys.append(Patch(color=GREY, label="used by the owner"))
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False)
