"""The admitted sessions' routes, beside what they take of each bottleneck."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spectrum_arena.envs.mesh.network.flows import Sessions
from spectrum_arena.envs.mesh.network.graph import Network
from spectrum_arena.envs.mesh.picture import draw_routes
from spectrum_arena.envs.mesh.unseen.bottlenecks import TICKS, routes_of


def draw(
    figure: Figure, network: Network, sessions: Sessions, admitted: np.ndarray, loads: np.ndarray
) -> None:
    axes, side = figure.subplots(1, 2, width_ratios=(4, 3))
    ends = np.column_stack([network.links.sender, network.links.receiver])
    uses = routes_of(network, sessions)
    routes = {
        session: dict.fromkeys(map(tuple, ends[uses[session]].tolist()), sessions[session].rate)
        for session in np.flatnonzero(admitted).tolist()
    }
    keys = draw_routes(axes, network, sessions, routes, range(len(routes)))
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
