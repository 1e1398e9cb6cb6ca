"""The scores of every policy on one task of suite 1."""

import numpy as np

from spectrum_arena._support.estimates import UNDEFINED, Estimate, estimate
from spectrum_arena._support.jobs import Record
from spectrum_arena._support.tables import Row
from spectrum_arena.benchmark.suite import EXPERTS, HELD_OUT
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.evaluation import aggregates
from spectrum_arena.evaluation.scale import Scale
from spectrum_arena.evaluation.skills import NAIVE

EXPERT = "expert"


class TaskScores:
    """Places the runs on one scenario between the naive baseline and the expert.

    Attributes:
        name: The scenario's name.
        runs: The records of each policy's runs.
        scale: The scale among experts.
    """

    def __init__(self, name: str, runs: dict[str, list[Record]]) -> None:
        self.name = name
        self.runs = runs
        self.scale = self._scale_against(EXPERTS)

    def rows(self) -> list[Row]:
        """Return a row for each choice of opponents and each policy."""
        lineups = list(self.runs[EXPERT][0]["returns"])
        if any(name.startswith(HELD_OUT) for name in lineups):
            lineups.insert(1, HELD_OUT)
        rows = []
        for opponents in lineups:
            rows += [self._row(policy, opponents) for policy in self.runs]
        return rows

    def samples(self, rng: np.random.Generator) -> dict[str, aggregates.Sample]:
        """Resample each policy's scores among experts. A run that breaks a limit scores 0."""
        weights = aggregates.draw_episodes(len(self.scale.zero), rng)
        samples = {}
        for policy, runs in self.runs.items():
            scores = []
            for run, returns in zip(runs, self._returns(policy, EXPERTS), strict=True):
                if run["broken_limits"]:
                    scores.append(np.zeros(len(weights)))
                else:
                    scores.append(aggregates.place_resamples(returns, self.scale, weights))
            samples[policy] = aggregates.draw_runs(scores, rng)
        return samples

    def episode_metrics(self, run: Record) -> Row:
        """Return a run's return and score in each episode, as marl-eval takes them."""
        returns = np.array(run["returns"][EXPERTS])
        if not self.scale.is_clear:
            return {"return": returns}
        scores = (returns - self.scale.zero) / np.mean(self.scale.one - self.scale.zero)
        if run["broken_limits"]:
            scores = np.zeros_like(scores)
        clipped = scores.mean(keepdims=True).clip(0, 1)
        return {"return": returns, "score": scores, "clipped_score": clipped}

    def _returns(self, policy: str, opponents: str) -> np.ndarray:
        """Return the returns [run, episode]. Against "held-out", they are means over that set."""
        runs = self.runs[policy]
        by_lineup = []
        for name in runs[0]["returns"]:
            group = name.partition(":")[0]
            if opponents in (name, group):
                by_lineup.append([run["returns"][name] for run in runs])
        return np.mean(by_lineup, axis=0)

    def _scale_against(self, opponents: str) -> Scale:
        return Scale(self._returns(NAIVE, opponents)[0], self._returns(EXPERT, opponents)[0])

    def _row(self, policy: str, opponents: str) -> Row:
        runs = self.runs[policy]
        returns = self._returns(policy, opponents)
        scale = self._scale_against(opponents)
        row: Row = {
            "scenario": self.name,
            "opponents": opponents,
            "policy": policy,
            "runs": len(runs),
            "episodes": returns.shape[1],
            "return": _over_runs(estimate(returns.mean(axis=0)), returns.mean(axis=1)),
            "score": _mean_lead(scale, returns, scale.zero),
            "margin": _mean_lead(scale, returns, self._returns(SIMPLE, opponents)[0]),
            "deterministic": way_of_playing({run["deterministic"] for run in runs}),
        }
        if opponents == EXPERTS:
            row["runs_breaking_limits"] = sum(bool(run["broken_limits"]) for run in runs)
            row |= _exploitability(runs)
        return row


def way_of_playing(modes: set[bool]) -> bool | str:
    """Return whether runs were deterministic, or "mixed" if only some were."""
    if len(modes) > 1:
        return "mixed"
    return True in modes


def _mean_lead(scale: Scale, returns: np.ndarray, other: np.ndarray) -> Estimate:
    """Return the lead of the returns [run, episode] over another policy's, on the scale."""
    if not scale.is_clear:
        return UNDEFINED
    by_run = np.array([scale.lead(run, other).mean for run in returns])
    return _over_runs(scale.lead(returns.mean(axis=0), other), by_run)


def _over_runs(over_episodes: Estimate, by_run: np.ndarray) -> Estimate:
    episode_reach = over_episodes.high - over_episodes.mean
    return aggregates.mean_over_runs(over_episodes.mean, episode_reach, by_run)


def _exploitability(runs: list[Record]) -> Row:
    """Return the columns on exploitability, or none unless every run has it."""
    found = [run["exploitability"] for run in runs]
    if not all(found):
        return {}
    values = np.array([each["value"] for each in found])
    episode_reach = float(np.mean([each["reach"] for each in found]))
    return {
        "exploitability": aggregates.mean_over_runs(float(values.mean()), episode_reach, values),
        "exploitability_method": found[0]["method"],
    }
