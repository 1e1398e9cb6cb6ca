"""From episodes' returns to scores, margins, and figures over all scenarios."""

import math
from typing import Any, NamedTuple

import numpy as np

from spectrum_arena._support.estimates import UNDEFINED, Estimate, estimate, iqm
from spectrum_arena.benchmark.entrants import PPO
from spectrum_arena.benchmark.suite import EXPERTS, HELD_OUT
from spectrum_arena.benchmark.worker import Piece
from spectrum_arena.evaluation.scale import Scale

Row = dict[str, Any]
Pieces = dict[str, dict[str, list[Piece]]]  # by scenario and policy, one for each run
NAIVE, SIMPLE, EXPERT = "naive", "simple", "expert"
_RESAMPLES = 2000


def returns_of(runs: list[Piece], opponents: str) -> np.ndarray:
    """(runs, episodes). Against the whole held-out set, each episode's mean over its members."""
    names = [name for name in runs[0]["returns"] if opponents in (name, name.partition(":")[0])]
    return np.mean([[run["returns"][name] for run in runs] for name in names], axis=0)


def over_runs(values: np.ndarray, scale: np.ndarray | float = 1.0) -> Estimate:
    """The mean of (runs, episodes) `values` over that of `scale`. The interval joins the luck of
    the episodes, which all runs share, with that of training."""
    shared = estimate(values.mean(axis=0), scale)
    return widened(shared.mean, shared.high - shared.mean, values.mean(axis=1) / np.mean(scale))


def widened(mean: float, reach: float, runs: np.ndarray) -> Estimate:
    if len(runs) > 1:
        reach = math.hypot(reach, estimate(runs).high - runs.mean())
    return Estimate(mean, mean - reach, mean + reach)


def gap_of(policies: dict[str, list[Piece]], opponents: str) -> np.ndarray | None:
    """The expert's lead over the naive baseline in each episode, if that is clear at 95%."""
    expert, naive = (returns_of(policies[name], opponents)[0] for name in (EXPERT, NAIVE))
    return expert - naive if Scale(naive, expert).is_clear else None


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
                    row[key] = UNDEFINED if gap is None else over_runs(returns - other, gap)
                modes = {run["deterministic"] for run in runs}
                row["deterministic"] = modes.pop() if len(modes) == 1 else "mixed"
                rows.append(row | _more(runs) if opponents == EXPERTS else row)
    return rows


def _more(runs: list[Piece]) -> Row:
    row: Row = {"runs_breaking_limits": sum(bool(run["broken_limits"]) for run in runs)}
    if all(found := [run["exploitability"] for run in runs]):
        values, reaches = (np.array([each[key] for each in found]) for key in ("value", "reach"))
        row["exploitability"] = widened(float(values.mean()), float(reaches.mean()), values)
        row["exploitability_method"] = found[0]["method"]
    return row


class Overall(NamedTuple):
    rows: list[Row]
    profiles: dict[str, np.ndarray]  # (mean, low, high) at each of `thresholds`
    scenarios: list[str]  # those with a score
    thresholds: np.ndarray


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
    return aggregated(tasks, list(next(iter(pieces.values()))), 0, exact_quarters)


def aggregated(
    tasks: dict[str, dict[str, np.ndarray]],
    policies: list[str],
    least: int,
    exact_quarters: bool = False,
) -> Overall:
    """Of each policy that has (resamples, runs) in every task, held between `least` and 1."""
    rows, profiles = [], {}
    thresholds = np.linspace(least, 1.1, 111 - 100 * least)
    for policy in policies:
        if not tasks or not all(policy in task for task in tasks.values()):
            continue
        scores = [task[policy] for task in tasks.values()]
        # Each task weighs the same however many runs it has.
        width = (4 if exact_quarters else 1) * math.lcm(*(each.shape[1] for each in scores))
        pooled = np.hstack([each.repeat(width // each.shape[1], axis=1) for each in scores])
        row: Row = {"policy": policy, "iqm": _spread(iqm(pooled.clip(least, 1)))}
        if policy != PPO and all(PPO in task for task in tasks.values()):
            chances = [_chance_ahead(task[policy], task[PPO]) for task in tasks.values()]
            row["improves_on_ppo"] = _spread(np.mean(chances, axis=0))
        rows.append(row)
        profiles[policy] = np.array(
            [_spread((pooled >= level - 1e-9).mean(axis=1)) for level in thresholds]
        )
    return Overall(rows, profiles, list(tasks), thresholds)


def with_tasks_interval(overall: Estimate, on_tasks: list[Estimate]) -> Estimate:
    """Return an IQM, with the task's own interval if it is just that one task's figure again.

    That is so with under four runs. The bootstrap would give it a second, narrower interval.
    """
    if len(on_tasks) == 1 and math.isclose(overall.mean, on_tasks[0].mean, abs_tol=1e-9):
        return on_tasks[0]
    return overall


def _resampled(
    policies: dict[str, list[Piece]], gap: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Each policy's scores as (resamples, runs)."""
    weights, naive = episode_weights(len(gap), rng), returns_of(policies[NAIVE], EXPERTS)
    scores = {}
    for policy, runs in policies.items():
        leads = weights @ (returns_of(runs, EXPERTS) - naive).T
        by_run = leads / (weights @ gap).clip(min=1e-300)[:, None]
        by_run[:, [bool(run["broken_limits"]) for run in runs]] = 0
        scores[policy] = with_runs_redrawn(by_run, rng)
    return scores


def episode_weights(count: int, rng: np.random.Generator) -> np.ndarray:
    """How often each resample draws each episode. The first resample is the sample itself."""
    weights = rng.multinomial(count, np.full(count, 1 / count), 1 + _RESAMPLES).astype(float)
    weights[0] = 1
    return weights


def with_runs_redrawn(by_run: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    drawn = rng.integers(by_run.shape[1], size=by_run.shape)
    drawn[0] = range(by_run.shape[1])
    return np.take_along_axis(by_run, drawn, axis=1)


def _chance_ahead(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """That a run of ours scores above one of theirs, with a tie as a half."""
    leads = np.round(ours[:, :, None] - theirs[:, None, :], 9)
    return (np.sign(leads).mean(axis=(1, 2)) + 1) / 2


def _spread(resampled: np.ndarray) -> Estimate:
    return Estimate(float(resampled[0]), *np.quantile(resampled[1:], [0.025, 0.975]).tolist())
