"""From the values of runs to skills, and figures over each track's tasks and over all."""

from typing import Any

import numpy as np

from spectrum_arena._support.estimates import Estimate, estimate
from spectrum_arena.benchmark import statistics
from spectrum_arena.benchmark.statistics import Row
from spectrum_arena.benchmark.suite import Task
from spectrum_arena.benchmark.worker import Piece
from spectrum_arena.evaluation.measurement import Measurement
from spectrum_arena.evaluation.scale import Scale
from spectrum_arena.evaluation.skills import REFERENCES, References, Skill, place_skill


class TaskSkills:
    """`runs` has the pieces of each policy that entered the task."""

    def __init__(self, task: Task, pieces: dict[str, list[Piece]]) -> None:
        self.task, self.track = task, str(task.track)
        self._references = References(*(_measurement(pieces[name][0]) for name in REFERENCES))
        entered = {name: [run for run in pieces[name] if run["value"]] for name in pieces}
        self.runs = {name: runs for name, runs in entered.items() if runs}
        self.scale = self._place(self._references.floor)

    def _place(self, measured: Measurement) -> Skill:
        return place_skill(self.task.scenario, self.track, measured, self._references)

    def _on_scale(self, run: Piece) -> tuple[np.ndarray, Scale]:
        return self._references.scale_for(_measurement(run), self.track)

    def why_no_skill(self, policy: str) -> str | None:
        """Say why a policy that entered has no skill here, or return None if it has one."""
        reasons = (self._why_no_skill(run) for run in self.runs[policy])
        return next(filter(None, reasons), None)

    def _why_no_skill(self, run: Piece) -> str | None:
        if run["value"]["broken_limits"]:
            return None
        return self._place(_measurement(run)).why_no_skill

    def counts(self, policy: str) -> bool:
        """Whether the policy's skill here is part of its aggregates."""
        if policy not in self.runs or self.scale.skill is None or self.why_no_skill(policy):
            return False
        return not any(run["value"]["is_lower_bound"] for run in self.runs[policy])

    def skill_of(self, run: Piece) -> Estimate:
        if run["value"]["broken_limits"]:
            return Estimate(-1.0, -1.0, -1.0)
        value, scale = self._on_scale(run)
        return scale.place(value)

    def row(self, policy: str) -> Row:
        """Means over the runs."""
        runs = self.runs[policy]
        values = [_measurement(run) for run in runs]
        results = [self._place(value) for value in values]
        skills, first = [self.skill_of(run) for run in runs], self._on_scale(runs[0])[1]
        measures = {result.measure for result in results}
        modes = {value.deterministic for value in values}
        row: Row = {"scenario": self.task.scenario.name, "track": self.track, "policy": policy}
        row |= {"runs": len(runs), "skill": _over_runs(skills)}
        why_no_skill, means = self.why_no_skill(policy), [skill.mean for skill in skills]
        row["median_skill"] = None if why_no_skill else float(np.median(means))
        row["worst_skill"] = None if why_no_skill else min(means)
        row["exact"] = all(result.exact["skill"] for result in results)
        if len(measures) == 1:
            row["value"] = _over_runs([estimate(self._on_scale(run)[0]) for run in runs])
            row |= {"floor": estimate(first.zero), "ceiling": estimate(first.one)}
            row |= {"naive": estimate(np.asarray(first.minus_one)), "measure": measures.pop()}
        return row | {
            "ceiling_kind": self.scale.ceiling_kind,
            "share_above_floor": self.scale.share_above_floor,
            "is_lower_bound": any(value.is_lower_bound for value in values),
            "runs_breaking_limits": sum(bool(value.broken_limits) for value in values),
            "deterministic": modes.pop() if len(modes) == 1 else "mixed",
            "why_no_skill": why_no_skill,
        }

    def resampled(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Each policy's skills as (resamples, runs), with the episodes and the runs drawn anew."""
        weights = statistics.episode_weights(self.task.episodes, rng) / self.task.episodes

        def means(figure: Any) -> np.ndarray:
            return weights @ figure if np.ndim(figure) else np.full(len(weights), figure)

        def skills(run: Piece) -> np.ndarray:
            if run["value"]["broken_limits"]:
                return np.full(len(weights), -1.0)
            value, scale = self._on_scale(run)
            above, below = (means(value - scale.zero) / means(unit) for unit in scale.units())
            return np.where(above >= 0, above, below)

        return {
            policy: statistics.with_runs_redrawn(np.column_stack([*map(skills, runs)]), rng)
            for policy, runs in self.runs.items()
            if self.counts(policy)
        }


def _measurement(run: Piece) -> Measurement:
    return Measurement.from_record(run["value"])


def _over_runs(estimates: list[Estimate]) -> Estimate:
    """Their mean, with an interval that joins the luck of the episodes with that of training."""
    if len(estimates) == 1:
        return estimates[0]
    means, lows, highs = np.array(estimates).T
    return statistics.widened(float(means.mean()), float((highs - lows).mean() / 2), means)
