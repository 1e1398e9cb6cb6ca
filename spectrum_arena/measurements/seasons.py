"""This module fits a ring of seasons to the number of arrivals in each interval.

The arrivals are taken for a Poisson process whose rate goes round a ring of hidden levels.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from spectrum_arena._support.kernels import allocating_kernel

MOST_SEASONS = 12
_MOST_LEVELS = 4
_LEAST_CONTRAST = 1.15  # between the rates of neighbouring levels
_LEAST_STAY = 2  # intervals
_LEAST_LAPS = 1.5
_CLOSE_SHARE = 0.15  # the relative error in a level's share of time that needs no more seasons
_MOST_PASSES = 300
_SETTLED = 0.01  # the gain in log-likelihood at which a fit ends


class Ring(NamedTuple):
    """A ring has levels that follow one another. Its unit of time is one interval."""

    rates: np.ndarray
    shares: np.ndarray  # of the time, at each level
    laps: float  # the times that the trace goes round
    fitted: np.ndarray  # the expected rate in each interval
    log_likelihood: float


class Seasons(NamedTuple):
    """Seasons spell a ring with one mean length, in intervals, by repeating its longer levels."""

    factors: np.ndarray
    mean_length: float
    is_close: bool  # whether each level has about its share of the time


def fit_ring(counts: np.ndarray) -> Ring | None:
    """Return the ring that explains the counts best, or None if a steady rate does as well."""
    mean = counts.mean()
    dispersion = _dispersion(counts)
    penalty = np.log(len(counts))  # BIC's, for a level's rate and stay
    best = None
    best_score = counts.sum() * (np.log(mean) - 1) / dispersion - penalty / 2
    for rates in _starting_rates(counts):
        ring = _baum_welch(counts, rates, dispersion)
        score = ring.log_likelihood - penalty * len(rates)
        if score > best_score and _is_seasonal(ring):
            best = ring
            best_score = score
    return None if best is None else _with_unseen_laps(best)


def seasons_of(ring: Ring) -> Seasons:
    """Return the fewest seasons that keep the levels' shares of time, from the quietest level."""
    quietest = ring.rates.argmin()
    rates = np.roll(ring.rates, -quietest)
    shares = np.roll(ring.shares, -quietest)
    repeats = np.ones(len(rates), int)
    while not _is_close(repeats, shares) and repeats.sum() < MOST_SEASONS:
        repeats[(shares / (repeats + 0.5)).argmax()] += 1
    factors = rates.repeat(repeats)
    mean_length = len(ring.fitted) / ring.laps / len(factors)
    return Seasons(factors / factors.mean(), mean_length, _is_close(repeats, shares))


def _dispersion(counts: np.ndarray) -> float:
    """Return the noise that neighbouring intervals don't share, as a multiple of Poisson's.

    Such noise is no sign of seasons, so it dilutes the counts' evidence. Changes of season add to
    the squared differences in step with the lag, so those are extended back to a lag of 0.
    """
    at_one = np.mean((counts[1:] - counts[:-1]) ** 2)
    at_two = np.mean((counts[2:] - counts[:-2]) ** 2)
    return max(1.0, float((2 * at_one - at_two) / (2 * counts.mean())))


def _with_unseen_laps(ring: Ring) -> Ring:
    """Add the laps that a ring of two levels makes within an interval, which leave no trace."""
    if len(ring.rates) > 2:
        return ring
    # In continuous time, the two chances of leaving add up to 1 − exp(−the sum of the rates).
    leaving = min(np.sum(ring.laps / ring.shares) / len(ring.fitted), 0.9)
    return ring._replace(laps=float(ring.laps * -np.log1p(-leaving) / leaving))


def _is_close(repeats: np.ndarray, shares: np.ndarray) -> bool:
    return bool(np.abs(repeats / repeats.sum() / shares - 1).max() <= _CLOSE_SHARE)


def _is_seasonal(ring: Ring) -> bool:
    """Tell whether the ring comes round again, and its levels last and differ."""
    if ring.laps < _LEAST_LAPS:
        return False
    stays = ring.shares * len(ring.fitted) / ring.laps
    steps = np.abs(np.log(ring.rates / np.roll(ring.rates, 1)))
    return bool(stays.min() >= _LEAST_STAY and steps.min() >= np.log(_LEAST_CONTRAST))


def _starting_rates(counts: np.ndarray) -> list[np.ndarray]:
    """List first guesses: for each number of levels, every order in which they could follow."""
    mean = counts.mean()
    smooth = uniform_filter1d(counts, int(np.ceil(10 / mean)))
    starts = []
    for size in range(2, _MOST_LEVELS + 1):
        levels = np.quantile(smooth, np.linspace(0.1, 0.95, size))
        levels += mean * np.linspace(0.01, 0.1, size)  # so that none is 0, and no two are equal
        for order in permutations(range(1, size)):
            starts.append(levels[[0, *order]])
    return starts


def _baum_welch(counts: np.ndarray, rates: np.ndarray, dispersion: float) -> Ring:
    """Improve the levels' rates and their chances of ending, until the likelihood settles."""
    distinct, kinds, frequencies = np.unique(counts, return_inverse=True, return_counts=True)
    leaving = np.full(len(rates), 0.05)
    previous = -np.inf
    for _ in range(_MOST_PASSES):
        logs = (distinct[:, None] * np.log(rates) - rates) / dispersion
        peaks = logs.max(axis=1)
        chances = np.exp(logs - peaks[:, None]).clip(min=1e-30)
        beliefs, exits, log_likelihood = _forward_backward(chances, kinds, leaving)
        log_likelihood += frequencies @ peaks
        time_spent = (np.ones(len(counts)) @ beliefs).clip(min=1e-9)
        rates = (counts @ beliefs / time_spent).clip(min=1e-9)
        leaving = (exits / time_spent).clip(1e-9, 1 - 1e-9)
        if log_likelihood - previous < _SETTLED:
            break
        previous = log_likelihood
    return Ring(rates, time_spent / len(counts), exits.mean(), beliefs @ rates, log_likelihood)


@allocating_kernel
def _forward_backward(
    chances: np.ndarray, kinds: np.ndarray, leaving: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return each level's chance in each interval, its expected exits, and the log-likelihood.

    `chances[kinds[interval], level]` is the likelihood of an interval's count at a level.
    """
    size = len(leaving)
    beliefs = np.empty((len(kinds), size))
    scales = np.zeros(len(kinds))
    prior = np.full(size, 1 / size)
    for interval, kind in enumerate(kinds):
        for level in range(size):
            beliefs[interval, level] = prior[level] * chances[kind, level]
            scales[interval] += beliefs[interval, level]
        for level in range(size):
            beliefs[interval, level] /= scales[interval]
        for level in range(size):
            entering = beliefs[interval, level - 1] * leaving[level - 1]
            prior[level] = entering + beliefs[interval, level] * (1 - leaving[level])

    exits = np.zeros(size)
    future = np.ones(size)
    ahead = np.empty(size)
    for interval in range(len(kinds) - 1, 0, -1):
        for level in range(size):
            ahead[level] = future[level] * chances[kinds[interval], level] / scales[interval]
        for level in range(size):
            moving = leaving[level] * ahead[level + 1 - size]
            future[level] = moving + (1 - leaving[level]) * ahead[level]
            exits[level] += beliefs[interval - 1, level] * moving
            beliefs[interval - 1, level] *= future[level]
    return beliefs, exits, np.log(scales).sum()
