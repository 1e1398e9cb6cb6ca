"""A channel's age cut into bins, which turns any law of periods into a Markov chain.

A period leaves a bin by ending, or by growing into the next. Each rate is the chance of that exit
over the mean time spent in the bin, so the mean period is kept exactly.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from spectrum_arena.envs.hotspot import HotspotScenario

_CANDIDATE_EDGES = np.geomspace(1e-3, 1e3, 2000)  # in mean periods
_PERIODS_A_BIN = 4  # fewer measured periods than this say little about a rate

# Given ages in mean periods: the chance of outlasting each, and the mean time lived before it.
Law = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Phases(NamedTuple):
    """A channel's phases are the bins of its idle period, and then those of its busy one."""

    idle_bins: int
    starts: np.ndarray  # the age at which each begins, in mean periods
    ending: np.ndarray  # rates
    ageing: np.ndarray

    def find(self, busy: np.ndarray, maturity: np.ndarray) -> np.ndarray:
        """Return the phase of each row. `maturity` is age / (age + mean period), as observed."""
        edges = self.starts / (1 + self.starts)
        as_idle = np.searchsorted(edges[: self.idle_bins], maturity, "right")
        as_busy = self.idle_bins + np.searchsorted(edges[self.idle_bins :], maturity, "right")
        return np.where(busy, as_busy, as_idle) - 1


def phases_for(scenario: HotspotScenario, channel: int, bins: int) -> Phases:
    """Cut a channel's idle period into at most `bins`, and its busy one into half as many."""
    idle_starts, idle_ending, idle_ageing = _bin_period(scenario, channel, False, bins)
    busy_starts, busy_ending, busy_ageing = _bin_period(scenario, channel, True, bins // 2)
    return Phases(
        idle_bins=len(idle_starts),
        starts=np.concatenate([idle_starts, busy_starts]),
        ending=np.concatenate([idle_ending, busy_ending]),
        ageing=np.concatenate([idle_ageing, busy_ageing]),
    )


def _bin_period(
    scenario: HotspotScenario, channel: int, busy: bool, bins: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return what `_cut` does for a channel's busy or idle period, with rates per unit time."""
    mean_busy, mean_idle = scenario.period_means
    mean = mean_busy[channel] if busy else mean_idle[channel]
    trace = scenario.known_trace
    if trace is None:
        law = partial(_drawn_law, scenario)
    else:
        states = trace.busy[:, channel]
        first_rows = np.append(0, np.flatnonzero(np.diff(states)) + 1)  # of each period
        lengths = np.diff(trace.edges[np.append(first_rows, len(states))]) / mean
        matches = states[first_rows[:-1]] == busy
        ended = np.sort(lengths[:-1][matches])
        unfinished = lengths[-1] * (states[-1] == busy)
        bins = min(bins, len(ended) // _PERIODS_A_BIN)
        law = partial(_measured_law, ended, unfinished)
    starts, ending, ageing = _cut(law, bins)
    return starts, ending / mean, ageing / mean


def _cut(law: Law, bins: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each bin's first age and its rates of ending and of ageing, in mean periods."""
    if bins <= 1:
        return np.zeros(1), np.ones(1), np.zeros(1)
    alive, lived = law(_CANDIDATE_EDGES)
    # Bins are narrow where a channel spends its time, and where many periods end.
    progress = (0.75 * lived + 0.25 * (1 - alive))[alive > 1e-9]
    places = np.unique(np.searchsorted(progress, np.arange(1, bins) / bins))
    edges = _CANDIDATE_EDGES[places[places < len(progress)]]
    alive, lived = law(edges)
    time = np.diff(lived, prepend=0, append=1)
    ending = -np.diff(alive, prepend=1, append=0)
    return np.append(0, edges), ending / time, np.append(alive, 0) / time


def _drawn_law(scenario: HotspotScenario, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Evaluate the `Law` of the scenario's drawn periods at `ages`."""
    if scenario.periods == "exponential":
        return np.exp(-ages), -np.expm1(-ages)
    if scenario.periods == "pareto":
        shape = scenario.pareto_shape
        alive = np.minimum((1 - 1 / shape) / ages, 1) ** shape
        return alive, np.where(alive == 1, ages, 1 - ages * alive / (shape - 1))
    sigma = max(scenario.lognormal_sigma, 1e-9)
    standard = np.log(ages) / sigma
    alive = scipy.special.ndtr(-standard - sigma / 2)
    return alive, scipy.special.ndtr(standard - sigma / 2) + ages * alive


def _measured_law(
    ended: np.ndarray, unfinished: float, ages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Evaluate the `Law` of a trace's periods at `ages`, given the sorted lengths that `ended`.

    The period that the trace cuts short adds to the time lived, but not to the endings.
    """
    shorter = np.searchsorted(ended, ages, "right")
    longer = len(ended) - shorter
    lived = np.append(0, ended.cumsum())[shorter] + longer * ages + np.minimum(ages, unfinished)
    return longer / len(ended), lived / len(ended)
