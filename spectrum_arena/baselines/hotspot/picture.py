"""Admission maps: which arrivals a policy lets in, with every channel idle."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import GREY, colour, literal, new_figure
from spectrum_arena.baselines.hotspot.evaluation import chain_for, long_run_rates, tabulate
from spectrum_arena.baselines.leasing_chain import Chain
from spectrum_arena.envs import Predictor
from spectrum_arena.envs.hotspot import HotspotScenario, HotspotSimulator
from spectrum_arena.envs.leasing.rules import ADMIT, decode

_SHADES = LinearSegmentedColormap.from_list("admission", [colour(1), "white", colour(0)])


def admission_maps(scenario: HotspotScenario, policies: Mapping[str, Predictor]) -> Figure:
    """Return a figure with one column for each policy and one row for each arriving class.

    With visible seasons, each class has a row for the quietest season and one for the busiest.
    """
    chain = chain_for(scenario)
    interface = HotspotSimulator.interface_for(scenario)
    classes = len(scenario.classes)
    seasons: list[int | None] = [None]
    if scenario.shows_season:
        by_demand = np.argsort(scenario.seasons).tolist()
        seasons = [by_demand[0], by_demand[-1]]
    rows = list(itertools.product(seasons, range(classes)))
    figure = new_figure(4.2 * len(policies) + 1, 2.4 * len(rows) + 0.6)
    grid = figure.subplots(len(rows), len(policies), squeeze=False, sharex=True, sharey=True)
    others = "class 1 customers" if classes == 2 else "bandwidth of other classes"
    for column, (name, policy) in enumerate(policies.items()):
        table = tabulate(chain, interface, policy)
        maps = {season: _maps(chain, table, season) for season in seasons}
        for (season, kind), axes in zip(rows, grid[:, column], strict=True):
            image = axes.imshow(
                maps[season][kind], origin="lower", aspect="auto", cmap=_SHADES, vmin=0, vmax=1
            )
            when = "" if season is None else f" in season {season}"
            axes.set(title=f"{literal(name)}: class {kind} arrives{when}", facecolor=GREY)
            axes.set(xlabel="class 0 customers", ylabel=others)
            axes.label_outer()
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(image, ax=grid, label="chance of admission (grey: no room)", aspect=40)
    figure.suptitle("Admissions with every channel idle")
    return figure


def _maps(chain: Chain, policy: np.ndarray, season: int | None) -> np.ndarray:
    """Return the chances of admission as (arriving class, other classes, class 0 customers).

    Mixes of the other classes that share a cell are weighted by how often they occur. So are the
    seasons, unless one `season` is given.
    """
    rules = chain.rules
    customers, idle, events = decode(rules, chain.observations[chain.decision])
    shown = (events >= 0) & (chain.action == ADMIT) & (idle == rules.group_size).all(axis=1)
    if season is not None:
        shown &= chain.decision % len(chain.seasons) == season
    occupancy, _ = long_run_rates(chain, policy)
    weights = (chain.triggers.T @ occupancy)[chain.decision][shown] + 1e-12
    widths = rules.bandwidth[1:] if len(rules.bandwidth) != 2 else np.ones(1, int)
    cell = (events[shown], customers[shown, 1:] @ widths, customers[shown, 0])
    shape = (len(rules.bandwidth), cell[1].max() + 2, cell[2].max() + 2)
    admitted = np.zeros(shape)
    seen = np.zeros(shape)
    np.add.at(admitted, cell, weights * policy[shown])
    np.add.at(seen, cell, weights)
    return np.divide(admitted, seen, out=np.full(shape, np.nan), where=seen > 0)
