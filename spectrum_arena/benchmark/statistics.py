"""From episodes' returns to scores, margins, and figures over all scenarios."""

import math
from typing import Any, NamedTuple

import numpy as np

from spectrum_arena._support.estimates import Estimate, estimate, iqm
from spectrum_arena.benchmark.entrants import PPO
from spectrum_arena.benchmark.suite import EXPERTS, HELD_OUT
from spectrum_arena.benchmark.worker import Piece
from spectrum_arena.evaluation.scale import has_score

Row = dict[str, Any]
Pieces = dict[str, dict[str, list[Piece]]]  # by scenario and policy, one for each run
NAIVE, SIMPLE, EXPERT = "naive", "simple", "expert"
THRESHOLDS = np.linspace(0, 1.1, 111)
_RESAMPLES = 2000
_UNDEFINED = Estimate(math.nan, math.nan, math.nan)


def returns_of(runs: list[Piece], opponents: str) -> np.ndarray:
    """(runs, episodes). Against the whole held-out set, each episode's mean over its members."""
    names = [name for name in runs[0]["returns"] if opponents in (name, name.partition(":")[0])]
    return np.mean([[run["returns"][name] for run in runs] for name in names], axis=0)


def over_runs(values: np.ndarray, scale: np.ndarray | float = 1.0) -> Estimate:
    """The mean of (runs, episodes) `values` over that of `scale`. The interval joins the luck of
    the episodes, which all runs share, with that of training."""
    shared = estimate(values.mean(axis=0), scale)
    return _widened(shared.mean, shared.high - shared.mean, values.mean(axis=1) / np.mean(scale))


def _widened(mean: float, reach: float, runs: np.ndarray) -> Estimate:
    if len(runs) > 1:
        reach = math.hypot(reach, estimate(runs).high - runs.mean())
    return Estimate(mean, mean - reach, mean + reach)


def gap_of(policies: dict[str, list[Piece]], opponents: str) -> np.ndarray | None:
    """The expert's lead over the naive baseline in each episode, if that is clear at 95%."""
    expert, naive = (returns_of(policies[name], opponents)[0] for name in (EXPERT, NAIVE))
    return expert - naive if has_score(naive, expert) else None


def by_scenario(pieces: Pieces) -> list[Row]:
    rows = []
    for scenario, policies in pieces.items():
        lineups = list(policies[EXPERT][0]["returns"])
        if any(name.startswith(HELD_OUT) for name in lineups):
            lineups.insert(1, HELD_OUT)
        for opponents in lineups:
            naive, simple = (returns_of(policies[name], opponents) for name in (NAIVE, SIMPLE))
            gap = gap_of(policies, opponents)
            for policy, runs in policies.items():
                returns = returns_of(runs, opponents)
                row: Row = {"scenario": scenario, "opponents": opponents, "policy": policy}
                row |= {
                    "runs": len(runs),
                    "episodes": returns.shape[1],
                    "return": over_runs(returns),
                }
                for key, other in (("score", naive), ("margin", simple)):
                    row[key] = _UNDEFINED if gap is None else over_runs(returns - other, gap)
                modes = {run["deterministic"] for run in runs}
                row["deterministic"] = modes.pop() if len(modes) == 1 else "mixed"
                rows.append(row | _more(runs) if opponents == EXPERTS else row)
    return rows


def _more(runs: list[Piece]) -> Row:
    row: Row = {"runs_breaking_limits": sum(bool(run["broken_limits"]) for run in runs)}
    if all(found := [run["exploitability"] for run in runs]):
        values, reaches = (np.array([each[key] for each in found]) for key in ("value", "reach"))
        row["exploitability"] = _widened(float(values.mean()), float(reaches.mean()), values)
        row["exploitability_method"] = found[0]["method"]
    return row


class Overall(NamedTuple):
    rows: list[Row]
    profiles: dict[str, np.ndarray]  # (mean, low, high) at each of THRESHOLDS
    scenarios: list[str]  # those with a score


def overall(pieces: Pieces, exact_quarters: bool = False) -> Overall:
    """Among experts. The bootstrap resamples each scenario's episodes, and each policy's runs.

    With `exact_quarters` each score counts four times, so the IQM drops exactly a half.
    """
    rng = np.random.default_rng(0)
    tasks = {
        name: _resampled(policies, gap, rng)
        for name, policies in pieces.items()
        if (gap := gap_of(policies, EXPERTS)) is not None
    }
    rows, profiles = [], {}
    for policy in next(iter(pieces.values())):
        if not tasks or not all(policy in task for task in tasks.values()):
            continue
        scores = [task[policy] for task in tasks.values()]
        # Each scenario weighs the same however many runs it has.
        width = (4 if exact_quarters else 1) * math.lcm(*(each.shape[1] for each in scores))
        pooled = np.hstack([each.repeat(width // each.shape[1], axis=1) for each in scores])
        row: Row = {"policy": policy, "iqm": _spread(iqm(pooled.clip(0, 1)))}
        if policy != PPO and all(PPO in task for task in tasks.values()):
            chances = [_chance_ahead(task[policy], task[PPO]) for task in tasks.values()]
            row["improves_on_ppo"] = _spread(np.mean(chances, axis=0))
        rows.append(row)
        profiles[policy] = np.array(
            [_spread((pooled >= level - 1e-9).mean(axis=1)) for level in THRESHOLDS]
        )
    return Overall(rows, profiles, list(tasks))


def _resampled(
    policies: dict[str, list[Piece]], gap: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Each policy's scores as (resamples, runs). The first resample is the sample itself."""
    count, naive = len(gap), returns_of(policies[NAIVE], EXPERTS)
    weights = rng.multinomial(count, np.full(count, 1 / count), 1 + _RESAMPLES).astype(float)
    weights[0] = 1
    scores = {}
    for policy, runs in policies.items():
        leads = weights @ (returns_of(runs, EXPERTS) - naive).T
        by_run = leads / (weights @ gap).clip(min=1e-300)[:, None]
        by_run[:, [bool(run["broken_limits"]) for run in runs]] = 0
        drawn = rng.integers(len(runs), size=by_run.shape)
        drawn[0] = range(len(runs))
        scores[policy] = np.take_along_axis(by_run, drawn, axis=1)
    return scores


def _chance_ahead(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """That a run of ours scores above one of theirs, with a tie as a half."""
    leads = np.round(ours[:, :, None] - theirs[:, None, :], 9)
    return (np.sign(leads).mean(axis=(1, 2)) + 1) / 2


def _spread(resampled: np.ndarray) -> Estimate:
    return Estimate(float(resampled[0]), *np.quantile(resampled[1:], [0.025, 0.975]).tolist())
