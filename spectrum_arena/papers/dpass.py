"""Ileri, Samardzija and Mandayam's Section V: 300 draws of eight users' positions.

That takes under a minute, so `quick` changes nothing. A cost c is F + V·W.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any, get_args

import numpy as np

from spectrum_arena.baselines.dpass.server import Scheme, Search
from spectrum_arena.catalogue import load
from spectrum_arena.envs.dpass import ServerScenario, best_response
from spectrum_arena.envs.dpass.allocation import OUTCOMES, Auctioneer, Table
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, listed, positive

_DRAWS = 300
_COST = "cost F + V·W"
_SCHEMES: tuple[Scheme, ...] = get_args(Scheme)
# By V·W / F: the costs at which anything happens.
_LINES = {0.5: np.arange(7) / 4, 4.0: np.arange(7) / 2}
_UTILISATION = OUTCOMES.index("utilisation")
_SERVED = OUTCOMES.index("users_served")


def _scenario(fixed_cost: float, charge: float, sessions: int, increments: str) -> ServerScenario:
    costs = {"operators.*.fixed_cost": fixed_cost, "operators.*.bandwidth_price": charge / 10e6}
    scenario = load("sps-paper", sessions=sessions, increments=increments, **costs)
    assert isinstance(scenario, ServerScenario)
    return scenario


def _sessions(sessions: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the users' positions and the operators' ranks, as (cases, sessions, ...)."""
    rng = np.random.default_rng(0)
    cases = _DRAWS // sessions
    positions = rng.uniform(0, 1000, (cases, sessions, 8))
    ranks = rng.random((cases, sessions, 2)).argsort()
    return positions, ranks


@lru_cache(maxsize=2)
def _table(fixed_cost: float, sessions: int, increments: str) -> Table:
    """Return the table of every allocation, which serves every price of bandwidth."""
    search = Search(_scenario(fixed_cost, 0, sessions, increments))
    return search.tabulate(*_sessions(sessions))


def _outcome(
    scheme: Scheme,
    fixed_cost: float,
    charge: float,
    sessions: int = 1,
    increments: str = "increasing",
) -> tuple[np.ndarray, np.ndarray]:
    """Return each case's outcomes and megahertz by operator, where `charge` is V·W."""
    scenario = _scenario(fixed_cost, charge, sessions, increments)
    search = Search(scenario)
    auctioneer = Auctioneer(scenario)
    units = np.full((_DRAWS // sessions, 2), scenario.units // 2)
    if scheme != "equal":
        chosen = search.choose(_table(fixed_cost, sessions, increments), scheme)
        units = search.allocations[chosen]
    units, table = auctioneer.settle(*_sessions(sessions), units)
    return table.outcomes, units * auctioneer.unit / 1e6


def _utilisation(scheme: Scheme, *settings: Any) -> np.ndarray:
    outcomes, _ = _outcome(scheme, *settings)
    return outcomes[:, _UTILISATION]


def _split(cost: float, ratio: float) -> tuple[float, float]:
    """Return the F and V·W that add up to `cost`, where V·W / F is `ratio`."""
    return cost / (1 + ratio), cost * ratio / (1 + ratio)


def _theorem_one(quick: bool) -> Iterator[Exhibit]:
    rng = np.random.default_rng(0)
    bidding = 0
    saturated = 0
    draws = rng.uniform(0.3, 6, (1000, 3)), rng.random((1000, 3))
    for efficiencies, floors in zip(*draws, strict=True):
        offers = best_response(efficiencies, 2e6, 0.4, floors)
        used = (offers.rates / efficiencies).sum()
        bidding += used > 0
        saturated += abs(used - 2e6) < 1
    claims = [
        Claim(
            "An operator who bids uses all of its bandwidth",
            f"{saturated} of {bidding} did",
            saturated == bidding if bidding else None,
        ),
        Claim(
            "Every operator does",
            f"{1000 - bidding} of 1,000 had no profitable bid",
            bidding == 1000,
        ),
    ]
    yield Exhibit("Theorem 3.1", "bandwidth is used in full", claims)


def _cost_plane(quick: bool) -> Iterator[Exhibit]:
    fixed_costs = [0, 0.25, 0.5, 0.75, 1]
    charges = np.arange(7) / 2
    rows = []
    for fixed_cost in fixed_costs:
        rows.append([_utilisation("exhaustive", fixed_cost, charge) for charge in charges])
    found = np.array(rows)  # (fixed costs, charges, draws)
    means = found.mean(axis=2)
    rises = int((np.diff(found, axis=1) > 1e-4).sum())
    claims = [
        Claim(
            "Theorem 3.2: utilisation never rises with V",
            f"{rises} rises in {found[:, 1:].size:,} cases",
            rises == 0,
        ),
        Claim(
            "Utilisation falls with F",
            f"{listed(means[:, 2])} MHz at V·W=1",
            (np.diff(means, axis=0) <= 0).all() and (means[-1] < means[0]).any(),
        ),
    ]
    series = {f"F={fixed}": row for fixed, row in zip(fixed_costs, means, strict=True)}
    panel = Panel("V·W", "utilisation, MHz", charges, series)
    yield Exhibit("Fig. 5", "utilisation and costs", claims, [panel])


def _run_schemes(ratio: float, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run every scheme at every cost.

    Returns:
        The utilisation and the users served, each as (schemes, costs, draws), and the exhaustive
        scheme's megahertz, as (costs, draws, operators).
    """
    used = np.empty((len(costs), len(_SCHEMES), _DRAWS))
    served = np.empty_like(used)
    allocated = []
    for row, cost in enumerate(costs):
        for column, scheme in enumerate(_SCHEMES):
            outcomes, megahertz = _outcome(scheme, *_split(cost, ratio))
            used[row, column] = outcomes[:, _UTILISATION]
            served[row, column] = outcomes[:, _SERVED]
            if scheme == "exhaustive":
                allocated.append(megahertz)
    return used.swapaxes(0, 1), served.swapaxes(0, 1), np.array(allocated)


def _three_schemes(quick: bool) -> Iterator[Exhibit]:
    for source, (ratio, costs) in zip(("Fig. 7", "Fig. 8"), _LINES.items(), strict=True):
        used, served, megahertz = _run_schemes(ratio, costs)
        advantage = used[0] - used[2]
        counts = served.mean(axis=2)
        claims = [
            Claim(
                "The schemes tie when costs are low, and part as they rise",
                f"{listed(used[:, 1].mean(axis=1))} MHz at c={costs[1]}; "
                f"{listed(used[:, 4].mean(axis=1))} at c={costs[4]}",
                positive(0.02 * used[0, 1] - advantage[1], advantage[4] - advantage[1]),
            ),
            Claim(
                "Max-min always serves the most users",
                f"{listed(counts[:, 1])} at c={costs[1]}",
                (counts[1] >= counts.max(axis=0)).all(),
            ),
            Claim(
                "Users served under EBU rise with cost, then fall",
                listed(counts[0]),
                positive(
                    served[0, 1 + counts[0, 1:].argmax()] - served[0, 1],
                    served[0, 1] - served[0, -1],
                ),
            ),
        ]
        panels = []
        for label, values in (("utilisation, MHz", used), ("users served", served)):
            series = dict(zip(_SCHEMES, values.mean(axis=2), strict=True))
            panels.append(Panel(_COST, label, costs, series))
        yield Exhibit(source, f"three schemes, with V·W/F = {ratio}", claims, panels)
    yield _allocations(costs, megahertz)


def _allocations(costs: np.ndarray, megahertz: np.ndarray) -> Exhibit:
    total = megahertz.sum(axis=2)
    gap = np.ptp(megahertz, axis=2)
    claim = Claim(
        "As costs rise, the split evens out while the total stays; then the total falls",
        f"gap {listed(gap.mean(axis=1), '.1f')}; total {listed(total.mean(axis=1), '.1f')} MHz",
        positive(gap[1] - gap[4], total[4] - 0.9 * total[1], total[4] - total[6]),
    )
    series = {"total": total.mean(axis=1), "gap between the operators": gap.mean(axis=1)}
    return Exhibit(
        "Fig. 9", "what the EBU scheme allocates", [claim], [Panel(_COST, "MHz", costs, series)]
    )


def _utilisation_by_term(ratio: float, costs: np.ndarray) -> np.ndarray:
    """Return the utilisation for T = 1, 5 and 10, as (terms, costs, blocks of ten sessions)."""
    block_means = []
    for term, cost in product((1, 5, 10), costs):
        used = _utilisation("exhaustive", *_split(cost, ratio), term)
        block_means.append(used.reshape(30, -1).mean(axis=1))
    return np.reshape(block_means, (3, -1, 30))


def _longer_terms(quick: bool) -> Iterator[Exhibit]:
    found = {}
    panels = []
    for ratio, costs in _LINES.items():
        found[ratio] = _utilisation_by_term(ratio, costs)
        series = dict(zip(("T=1", "T=5", "T=10"), found[ratio].mean(axis=2), strict=True))
        panels.append(Panel(_COST, "utilisation, MHz", costs, series, f"V·W/F = {ratio}"))
    cheap = found[0.5]
    dear = found[4.0]
    gaps = (cheap[0] - cheap[1:]).reshape(-1, 30)
    ours = f"at most {np.abs(gaps.mean(axis=1)).max():.2f} MHz from T=1"
    claims = [
        Claim("Where bandwidth is cheap, T costs under 0.5 MHz", ours, positive(*(0.5 - gaps)))
    ]
    for cost, used in ((2, dear[:, 4]), (2.5, dear[:, 5])):
        claim = Claim(
            f"T=1 beats T=5 and 10 at c={cost}, where bandwidth is dear",
            f"{listed(used.mean(axis=1))} MHz",
            positive(*(used[0] - used[1:])),
        )
        claims.append(claim)
    yield Exhibit("Fig. 10", "longer allocations", claims, panels)


def _increments(quick: bool) -> Iterator[Exhibit]:
    def mean_by_scheme(increments: str) -> np.ndarray:
        means = [_utilisation(scheme, 0.4, 1.6, 1, increments).mean() for scheme in _SCHEMES]
        return np.array(means)

    increasing = mean_by_scheme("increasing")
    diminishing = mean_by_scheme("diminishing")
    claim = Claim(
        "The increment rule hardly matters",
        f"{listed(increasing)} against {listed(diminishing)} MHz at c=2",
        np.allclose(increasing, diminishing, rtol=0.02),
    )
    yield Exhibit("Section V", "the two increment rules", [claim])


STUDIES = (_theorem_one, _cost_plane, _three_schemes, _longer_terms, _increments)
