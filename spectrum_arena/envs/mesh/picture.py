"""The mesh's picture: routers, links, and the routes of the sessions that are carried."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY
from spectrum_arena.envs.mesh.network.flows import Schedule, Sessions
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.scenario import Mesh
from spectrum_arena.envs.mesh.unseen.bottlenecks import TICKS, routes_of

# Twenty colours, the ten strong ones first.
_COLOURS = [colormaps["tab20"](index) for index in (*range(0, 20, 2), *range(1, 20, 2))]


def draw(figure: Figure, scenario: Mesh, schedule: Schedule | None, caption: str) -> None:
    """Draw the network and the schedule's routes, beside the caption."""
    axes, side = figure.subplots(1, 2, width_ratios=(4, 3))
    routes = schedule.routes if schedule else {}
    keys = _draw_routes(axes, scenario.network, scenario.demands, routes, list(routes))
    side.axis("off")
    side.text(0, 1, caption, family="monospace", fontsize=9, va="top")
    if keys:
        side.legend(handles=keys, loc="lower left", ncols=2, frameon=False, fontsize=9)


def draw_bottlenecks(
    figure: Figure, network: Network, sessions: Sessions, admitted: np.ndarray, loads: np.ndarray
) -> None:
    """Draw the admitted sessions' routes, beside what they take of each bottleneck."""
    axes, side = figure.subplots(1, 2, width_ratios=(4, 3))
    ends = np.column_stack([network.links.sender, network.links.receiver])
    uses = routes_of(network, sessions)
    routes = {}
    for session in np.flatnonzero(admitted).tolist():
        hops = map(tuple, ends[uses[session]].tolist())
        routes[session] = dict.fromkeys(hops, sessions[session].rate)
    keys = _draw_routes(axes, network, sessions, routes, range(len(routes)))
    taken = np.zeros(len(loads))
    for session, key in zip(routes, keys, strict=True):
        side.bar(range(len(loads)), loads[:, session] / TICKS, bottom=taken, color=key.get_color())
        taken += loads[:, session] / TICKS
    side.axhline(1, color="black", linewidth=1)
    side.set(xlabel="bottleneck", ylabel="share of the time", xlim=(-0.6, len(loads) - 0.4))
    side.set(ylim=(0, 1.4), yticks=np.linspace(0, 1, 5))
    side.xaxis.set_major_locator(MaxNLocator(integer=True))
    if keys:
        side.legend(handles=keys, loc="upper center", ncols=2, frameon=False, fontsize=8)


def _draw_routes(
    axes: Axes,
    network: Network,
    sessions: Sessions,
    routes: dict[int, dict[tuple[int, int], float]],
    colours: Sequence[int],
) -> list[Line2D]:
    """Draw the network and each route in its numbered colour, and return the legend's entries."""
    places = network.positions
    links = network.links
    ends = np.stack([places[links.sender], places[links.receiver]], axis=1)
    axes.add_collection(LineCollection(list(ends), colors=GREY, linewidths=1))
    axes.scatter(places[:, 0], places[:, 1], s=220, color="white", edgecolor="black", zorder=3)
    for router, (x, y) in enumerate(places):
        axes.text(x, y, str(router), ha="center", va="center", fontsize=8, zorder=4)
    keys = []
    for lane, (session, flows) in enumerate(routes.items()):
        source, destination, rate = sessions[session]
        shade = _COLOURS[colours[lane] % 20]
        for (sender, receiver), flow in flows.items():
            style = {"arrowstyle": "-|>", "color": shade, "linewidth": 0.5 + 2 * flow / rate}
            bend = {"connectionstyle": f"arc3,rad={0.08 * (lane + 1)}", "shrinkA": 8, "shrinkB": 8}
            axes.annotate("", places[receiver], places[sender], arrowprops=style | bend)
        keys.append(
            Line2D([], [], color=shade, label=f"session {session}: {source} → {destination}")
        )
    axes.set(xlabel="metres")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)
    return keys
