"""Figures over several runs and tasks, with their 95% intervals. This is the only bootstrap.

A figure varies with the luck of the episodes, which a task's runs share, and with that of training.
Each has a half-width of its own, and an interval joins the two by the root of their squares.

The percentiles of a bootstrap are too narrow with few runs. Drawing n of n runs shrinks the
variance by (n − 1) / n, and a variance from so few runs is itself uncertain. So `bootstrap` undoes
the first, and allows for the second with Student's t. For a mean on one task, that gives the usual
t interval.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from spectrum_arena._support.estimates import Estimate, estimate, iqm
from spectrum_arena.evaluation.scale import Scale

RESAMPLES = 2000
_NORMAL_QUANTILE = 1.959963984540054  # at 97.5%

# From one array [resample, run] for each sample, to a figure for each resample.
Statistic = Callable[[list[np.ndarray]], np.ndarray]


class Bounds(NamedTuple):
    """The range within which a figure is held."""

    least: float = -math.inf
    most: float = math.inf


UNBOUNDED = Bounds()
_SHARE = Bounds(0, 1)


@dataclass(frozen=True, eq=False)
class Sample:
    """One policy's figures on one task, as they were found and as they might have been.

    Attributes:
        runs: Each run's figure.
        with_new_episodes: The figures [resample, run] with the episodes drawn anew.
        with_new_runs: The figures [resample, run] with the runs drawn anew.
    """

    runs: np.ndarray
    with_new_episodes: np.ndarray
    with_new_runs: np.ndarray


def draw_episodes(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the weights [1 + resample, episode]. The first row is the episodes as played."""
    draws = rng.multinomial(count, np.full(count, 1 / count), 1 + RESAMPLES)
    draws[0] = 1
    return draws / count


def place_resamples(value: np.ndarray, scale: Scale, weights: np.ndarray) -> np.ndarray:
    """Return a value's position on the scale under each row of `draw_episodes`' weights."""

    def weighted_means(figure: np.ndarray) -> np.ndarray:
        if np.ndim(figure) == 0:
            return np.full(len(weights), figure)
        return weights @ figure

    def in_units_of(unit: np.ndarray) -> np.ndarray:
        # An unlucky resample may shrink the unit to nothing, but must not turn the scale round.
        direction = np.sign(np.mean(unit))
        length = np.maximum(direction * weighted_means(unit), 1e-100)
        return lead / (direction * length)

    lead = weighted_means(value - scale.zero)
    unit_above, unit_below = scale.units()
    above = in_units_of(unit_above)
    return np.where(above >= 0, above, in_units_of(unit_below))


def draw_runs(figures: Sequence[ArrayLike], rng: np.random.Generator) -> Sample:
    """Make a sample of runs. Each has one number, or else the row that `place_resamples` gives."""
    by_episodes = np.column_stack(figures).astype(float)
    runs = by_episodes[0]
    drawn = rng.integers(len(runs), size=(RESAMPLES, len(runs)))
    return Sample(runs, by_episodes, runs[drawn])


def mean_over_runs(mean: float, episode_reach: float, runs: np.ndarray) -> Estimate:
    """Return the mean of one task's runs, given the half-width that is due to the episodes."""
    reach = episode_reach
    if len(runs) > 1:
        training_reach = estimate(runs).high - runs.mean()
        reach = math.hypot(episode_reach, training_reach)
    return Estimate(mean, mean - reach, mean + reach)


def mean_of_estimates(runs: Sequence[Estimate]) -> Estimate:
    """Return the mean of one task's runs, each of which has an interval over the episodes."""
    if len(runs) == 1:
        return runs[0]
    means, lows, highs = np.array(runs).T
    episode_reach = float((highs - lows).mean() / 2)
    return mean_over_runs(float(means.mean()), episode_reach, means)


def bootstrap(
    statistic: Statistic, samples: Sequence[Sample], bounds: Bounds = UNBOUNDED
) -> Estimate:
    """Return a statistic of the samples, with an interval that is held within the bounds."""
    value = float(statistic([sample.runs[None] for sample in samples])[0])
    by_episodes = statistic([sample.with_new_episodes for sample in samples])
    by_runs = statistic([sample.with_new_runs for sample in samples])
    episode_reach = _NORMAL_QUANTILE * _deviation(by_episodes)
    training_reach = _training_quantile(samples) * _deviation(by_runs)
    reach = math.hypot(episode_reach, training_reach)
    return Estimate(value, max(value - reach, bounds.least), min(value + reach, bounds.most))


def _deviation(values: np.ndarray) -> float:
    """Return the standard deviation, which is exactly 0 if all values are equal."""
    return float(np.std(values - values[0]))


def _training_quantile(samples: Sequence[Sample]) -> float:
    """Return how many of the bootstrap's standard deviations make the half-width due to training.

    The degrees of freedom are Welch and Satterthwaite's, so they are few if one task varies most.
    """
    varied = [sample.runs for sample in samples if np.ptp(sample.runs) > 1e-12]
    if not varied:
        return _NORMAL_QUANTILE
    counts = np.array([len(runs) for runs in varied])
    variances = np.array([runs.var(ddof=1) for runs in varied]) / counts
    shares = variances / variances.sum()
    freedom = 1 / np.sum(shares**2 / (counts - 1))
    shrinkage = np.sum(shares * (counts - 1) / counts)
    return float(scipy.special.stdtrit(freedom, 0.975) / math.sqrt(shrinkage))


def _hold_within(sample: Sample, bounds: Bounds) -> Sample:
    return Sample(
        sample.runs.clip(*bounds),
        sample.with_new_episodes.clip(*bounds),
        sample.with_new_runs.clip(*bounds),
    )


def iqm_over_runs(tasks: Sequence[Sample], bounds: Bounds = UNBOUNDED) -> Estimate:
    """Return the interquartile mean of all runs, in which every run weighs the same."""
    held = [_hold_within(task, bounds) for task in tasks]
    return bootstrap(lambda figures: iqm(np.hstack(figures)), held, bounds)


def iqm_over_tasks(
    tasks: Sequence[Sample], bounds: Bounds, exact_quarters: bool = False
) -> Estimate:
    """Return the interquartile mean in which every task weighs the same, whatever its runs.

    With `exact_quarters` each figure counts four times, so that exactly a half is dropped.
    """
    width = math.lcm(*(len(task.runs) for task in tasks))
    if exact_quarters:
        width *= 4

    def statistic(figures: list[np.ndarray]) -> np.ndarray:
        repeated = [task.repeat(width // task.shape[1], axis=1) for task in figures]
        return iqm(np.hstack(repeated))

    held = [_hold_within(task, bounds) for task in tasks]
    return bootstrap(statistic, held, bounds)


def share_reaching(tasks: Sequence[Sample], level: float) -> Estimate:
    """Return the share of runs that reach a level, which is one point of a performance profile."""

    def statistic(figures: list[np.ndarray]) -> np.ndarray:
        return np.mean([(task >= level - 1e-9).mean(axis=1) for task in figures], axis=0)

    return bootstrap(statistic, tasks, _SHARE)


def chance_ahead(ours: Sequence[Sample], theirs: Sequence[Sample]) -> Estimate:
    """Return the chance that our run is above theirs on a random task, with a tie as a half."""

    def statistic(figures: list[np.ndarray]) -> np.ndarray:
        chances = []
        for our_runs, their_runs in zip(figures[: len(ours)], figures[len(ours) :], strict=True):
            leads = np.round(our_runs[:, :, None] - their_runs[:, None, :], 9)
            chances.append((np.sign(leads).mean(axis=(1, 2)) + 1) / 2)
        return np.mean(chances, axis=0)

    return bootstrap(statistic, [*ours, *theirs], _SHARE)
