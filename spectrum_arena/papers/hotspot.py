"""Kim and Shin's Section V. All of it is exact and quick, so `quick` changes nothing."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from spectrum_arena.baselines import hotspot as smdp
from spectrum_arena.baselines.hotspot.picture import admission_maps
from spectrum_arena.catalogue import load
from spectrum_arena.envs.hotspot import HotspotScenario, HotspotSimulator
from spectrum_arena.envs.hotspot.rules import rules_for
from spectrum_arena.envs.leasing.rules import REJECT, encode
from spectrum_arena.envs.lineup import play
from spectrum_arena.papers._exhibits import Claim, Exhibit, Panel, listed


def _table_one(channels: int = 2, classes: int = 3, **settings: Any) -> HotspotScenario:
    """Return the paper's Table I. A setting applies to every class, unless it is a list."""
    document = load("hotspot-paper", channels=channels).model_dump()
    document["classes"] = document["classes"][:classes]
    for index, kind in enumerate(document["classes"]):
        for key, value in settings.items():
            kind[key] = value[index] if isinstance(value, list) else value
    return HotspotScenario.parse(document, "Table I")


def _limited_profit(**settings: Any) -> float:
    """Return the best profit of two classes under limits of 0.45, or NaN if none keeps them."""
    scenario = _table_one(classes=2, max_blocking=0.45, max_dropping=0.45, **settings)
    try:
        return smdp.solve(scenario, dropping="paper").profit
    except smdp.InfeasibleLimitsError:
        return math.nan


def _admissions(quick: bool) -> Iterator[Exhibit]:
    """Reproduce Fig. 4, the optimal policy's admissions."""
    scenario = _table_one(classes=2)
    policy = smdp.solve(scenario).policy
    rules = rules_for(scenario)
    customers = np.array([[0, 2], [0, 3], [1, 2], [1, 3]])
    arriving = np.array([1, 0, 1, 0])
    observations = np.zeros((4, rules.features), np.float32)
    encode(rules, customers, np.full((4, 1), 2), arriving, observations)
    rejected = int((policy.predict(observations)[0] == REJECT).sum())
    claim = Claim(
        "Four named arrivals are rejected though they fit", f"{rejected} of the four", rejected == 4
    )
    figure = admission_maps(scenario, {"smdp": policy})
    yield Exhibit("Fig. 4", "the optimal admissions", [claim], figure=figure)


def _profit_by_channels(quick: bool) -> Iterator[Exhibit]:
    """Reproduce Fig. 5, profit against the number of leased channels."""
    counts = np.arange(1, 6)
    rows = []
    for channels in counts.tolist():
        scenario = _table_one(channels)
        best = smdp.solve(scenario)
        sharing = smdp.evaluate_exactly(scenario, smdp.CompleteSharing(scenario))
        events = sum(kind.arrivals for kind in scenario.classes) + channels / 1.5  # per unit time
        runs = load(scenario, max_cycles=round(3000 * events))
        simulated = play(HotspotSimulator, runs, [best.policy], 10, 0).metrics["profit"]
        rows.append((best.profit, sharing.profit, scenario.lease, *simulated))
    optimum, naive, lease, mean, low, high = np.transpose(rows)
    gains = (optimum - naive) / np.abs(naive)
    inside = int(((low < optimum) & (optimum < high)).sum())
    claims = [
        Claim(
            "SMDP always earns more than complete sharing",
            f"by {listed(optimum - naive, '.3f')}",
            (optimum > naive).all(),
        ),
        Claim(
            "Profit peaks at M=3 and can be negative",
            listed(optimum, ".3f"),
            optimum.argmax() == 2 and optimum.min() < 0,
        ),
        Claim(
            "Simulation agrees with analysis",
            f"{inside} of 5 within their 95% intervals",
            inside >= 4,
        ),
        Claim(
            "Up to 81% more profit than complete sharing",
            f"{listed(gains, '.0%')} net of the lease; "
            f"{listed((optimum - naive) / abs(naive + lease), '.0%')} before it",
            abs(gains.max() - 0.81) < 0.05,
        ),
    ]
    series = {"SMDP": optimum, "SMDP, simulated": mean, "complete sharing": naive}
    panel = Panel("channels", "profit", counts, series)
    yield Exhibit("Fig. 5", "profit and leased channels", claims, [panel])


def _sweep_limit(key: str, limits: np.ndarray) -> tuple[Panel, dict[str, float]]:
    """Return the panel of one limit, and how much each measure rises as that limit tightens."""
    series: dict[str, list[float]] = {"blocking": [], "dropping": []}
    for limit in limits:
        scenario = _table_one(service_rate=0.5, **{key: limit})
        solution = smdp.solve(scenario, dropping="paper")
        series["blocking"].append(max(solution.blocking))
        series["dropping"].append(max(solution.dropping))
    rises = {name: values[0] - values[-1] for name, values in series.items()}
    return Panel(key, "the worst class's probability", limits, series), rises


def _limits(quick: bool) -> Iterator[Exhibit]:
    """Reproduce Fig. 6, in which a limit on one measure raises the other."""
    dropping_panel, under_dropping_limit = _sweep_limit("max_dropping", np.linspace(0.37, 0.46, 10))
    blocking_panel, under_blocking_limit = _sweep_limit("max_blocking", np.linspace(0.24, 0.33, 10))
    blocking_rise = under_dropping_limit["blocking"]
    dropping_rise = under_blocking_limit["dropping"]
    panels = [dropping_panel, blocking_panel]
    claims = [
        Claim(
            "A tighter dropping limit raises blocking",
            f"by {blocking_rise:.3f}",
            blocking_rise > 0.01,
        ),
        Claim(
            "A tighter blocking limit raises dropping slightly",
            f"by {dropping_rise:.3f}",
            0 < dropping_rise < 0.05,
        ),
    ]
    yield Exhibit("Fig. 6", "the two limits, by the paper's dropping measure", claims, panels)


def _prices(quick: bool) -> Iterator[Exhibit]:
    """Reproduce Fig. 7, profit against the two classes' prices."""
    prices = np.arange(1, 11) / 4
    profits = np.empty((len(prices), len(prices)))
    for row, first in enumerate(prices):
        for column, second in enumerate(prices):
            profits[row, column] = _limited_profit(price=[first, second])
    best_cell = np.unravel_index(np.nanargmax(profits), profits.shape)
    best = prices[list(best_cell)]
    claim = Claim(
        "The best prices are (1, 1)", f"({listed(best)}) on a grid of 0.25", (best == 1).all()
    )
    series = {f"class 0's price {prices[row]}": profits[row] for row in (0, 1, 3, 6, 9)}
    panel = Panel("class 1's price", "profit", prices, series)
    yield Exhibit("Fig. 7", "profit and prices", [claim], [panel])


def _refunds(quick: bool) -> Iterator[Exhibit]:
    """Reproduce Fig. 8, profit against the refund."""
    shares = np.arange(1, 11) / 10
    profits = np.array([_limited_profit(refund={"share": share}) for share in shares])
    correlation = np.corrcoef(shares, profits)[0, 1]
    claim = Claim(
        "Profit falls almost linearly with the refund",
        f"correlation {correlation:.4f}",
        correlation < -0.99,
    )
    panel = Panel("refund share", "profit", shares, {"SMDP": profits})
    yield Exhibit("Fig. 8", "profit and refunds", [claim], [panel])


STUDIES = (_admissions, _profit_by_channels, _limits, _prices, _refunds)
