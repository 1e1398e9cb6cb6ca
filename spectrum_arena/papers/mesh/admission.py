"""Chapter 3's evaluation: 50 data sets for each point, on 36 routers with 18 sessions.

Independent sets are generated, not sampled as in the book. The quick setting shrinks the network.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from spectrum_arena.baselines.mesh import AdmissionProblem
from spectrum_arena.envs.mesh import connected_network, grid_network
from spectrum_arena.envs.mesh.network.generators import random_sessions
from spectrum_arena.papers._cases import solved
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, listed, positive

_RADIO: dict[str, Any] = {
    "tx_range": 250,
    "interference_range": 500,
    "gain": 3.90625,
    "noise": 1e-10,
}
_LAYOUTS = {"grid": grid_network, "random": connected_network}
_RADIOS = (2, 3, 4)
_METHODS = ("relaxation", "BRF", "CRF")
# What is earned is a whole admission's revenue. The relaxation admits parts of sessions.
_EARNED = _METHODS.index("BRF")


class _Solved(NamedTuple):
    revenues: list[float]  # by method
    bound: float
    ratios: list[float]  # bid over rate, falling
    admitted: list[bool]  # by BRF, in that order


def _solve(layout: str, bands: int, radios: int, seed: int, quick: bool) -> _Solved:
    """Draw one data set, and solve it by the relaxation and both heuristics."""
    routers, side, count = (9, 400, 9) if quick else (36, 1000, 18)
    network = _LAYOUTS[layout](routers, side, bands, 0.75, seed, radios=radios, **_RADIO)
    rng = np.random.default_rng([seed, 1])
    sessions = random_sessions(routers, count, 10, 30, rng)
    bids = rng.uniform(100, 300, count)
    problem = AdmissionProblem(network, sessions, bids, samples=1)
    fine = problem.brf()
    ratios = bids / [session.rate for session in sessions]
    order = np.argsort(-ratios)
    revenues = [problem.relaxation, fine.revenue, problem.crf().revenue]
    admitted = np.isin(order, fine.admitted).tolist()
    return _Solved(revenues, problem.bound, ratios[order].tolist(), admitted)


def revenue(quick: bool) -> Iterator[Exhibit]:
    """Yield Figs. 3.2 to 3.4 and Table 3.1."""
    bands = [3, 9, 12] if quick else [3, 6, 9, 12]
    seeds = range(2 if quick else 50)
    cases = list(product(_LAYOUTS, bands, _RADIOS, seeds, [quick]))
    results = {}
    for case, result in zip(cases, solved(_solve, cases), strict=True):
        results[case[:-1]] = _Solved(*result)
    shape = (len(_LAYOUTS), len(bands), len(_RADIOS), len(seeds))
    found = np.reshape([each.revenues for each in results.values()], (*shape, len(_METHODS)))
    bounds = np.reshape([each.bound for each in results.values()], shape)
    for source, layout, revenues in zip(("Fig. 3.2", "Fig. 3.3"), _LAYOUTS, found, strict=True):
        yield _by_resources(source, layout, bands, revenues)
    yield _heuristics_gap(bands, found, bounds, quick)
    yield _who_is_admitted(results)


def _heuristics_gap(
    bands: list[int], found: np.ndarray, bounds: np.ndarray, quick: bool
) -> Exhibit:
    """Return Fig. 3.4, from revenues shaped (layouts, bands, radios, data sets, methods)."""
    grid, scattered = found[..., _EARNED].mean(axis=(1, 2))
    ours = f"{grid.mean():.0f} against {scattered.mean():.0f}, under BRF"
    holds = None if quick else positive(grid - scattered)
    claims = [Claim("The grid earns more than random networks", ours, holds)]
    panels = []
    chosen = found[:, bands.index(9), _RADIOS.index(3)]
    printed_ratios = ((1.10, 1.15), (1.17, 1.21))
    for layout, revenues, printed in zip(_LAYOUTS, chosen, printed_ratios, strict=True):
        ratios = revenues[:, :1] / np.maximum(revenues[:, 1:], 1)
        near = None if quick else np.allclose(ratios.mean(axis=0), printed, atol=0.05)
        paper = f"Relaxation over BRF and CRF is {listed(printed)} on {layout} networks"
        claims.append(Claim(paper, listed(ratios.mean(axis=0)), near))
        series = dict(zip(_METHODS[1:], ratios.T, strict=True))
        seeds = list(range(len(ratios)))
        panels.append(Panel("data set", "relaxation / revenue", seeds, series, layout, dots=True))
    gaps = _gaps(bands, found, bounds)
    return Exhibit(
        "Fig. 3.4", "the heuristics' gap, with 9 bands and 3 radios", claims, panels, gaps
    )


def _who_is_admitted(results: dict[tuple, _Solved]) -> Exhibit:
    """Return Table 3.1, from the results by (layout, bands, radios, seed)."""
    skipping = 0
    for result in results.values():
        if result.admitted != sorted(result.admitted, reverse=True):
            skipping += 1
    claim = Claim(
        "Sessions aren't admitted by bid over rate alone",
        f"a lower one was preferred in {skipping} of {len(results)} cases",
        skipping > 0,
    )
    table = []
    for layout in _LAYOUTS:
        shown = results[layout, 9, 3, 0]
        for ratio, admitted in zip(shown.ratios, shown.admitted, strict=True):
            table.append({"layout": layout, "bid over rate": round(ratio, 2), "admitted": admitted})
    return Exhibit("Table 3.1", "who is admitted", [claim], table=table)


def _gaps(bands: list[int], found: np.ndarray, bounds: np.ndarray) -> list[dict[str, Any]]:
    """Return how far each method's mean revenue falls short of the mean proven bound."""
    rows = []
    for layout, band, radio in np.ndindex(bounds.shape[:3]):
        bound = bounds[layout, band, radio].mean()
        means = found[layout, band, radio].mean(axis=0)
        row: dict[str, Any] = {
            "layout": list(_LAYOUTS)[layout],
            "bands": bands[band],
            "radios": _RADIOS[radio],
            "true bound": round(bound),
        }
        for method, mean in zip(_METHODS, means, strict=True):
            row[f"{method} gap"] = f"{1 - mean / bound:.0%}"
        rows.append(row)
    return rows


def _by_resources(source: str, layout: str, bands: list[int], found: np.ndarray) -> Exhibit:
    """Return one layout's figure, from revenues shaped (bands, radios, data sets, methods)."""
    earned = found[..., _EARNED]
    means = found.mean(axis=2)
    with_bands = earned[-1] - earned[0]
    with_radios = earned[:, -1] - earned[:, 0]
    claims = [
        Claim(
            "More bands and radios earn more",
            f"under BRF, {listed(earned[:, 1].mean(axis=1), '.0f')} by bands; "
            f"{listed(earned[-1].mean(axis=1), '.0f')} by radios",
            positive(with_bands.mean(axis=0), with_radios.mean(axis=0)),
        ),
        Claim(
            "With two radios, bands past nine add little (under 5%)",
            f"{earned[-1, 0].mean() / earned[-2, 0].mean() - 1:+.0%} from 9 to 12, under BRF",
            positive(1.05 * earned[-2, 0] - earned[-1, 0]),
        ),
    ]
    by_radios = {f"{radios} radios": means[:, index, 0] for index, radios in enumerate(_RADIOS)}
    panels = [Panel("bands", "relaxation", bands, by_radios)]
    for index, title in enumerate(by_radios):
        series = dict(zip(_METHODS, means[:, index].T, strict=True))
        panels.append(Panel("bands", "revenue", bands, series, title))
    return Exhibit(source, f"revenue on {layout} networks", claims, panels)
