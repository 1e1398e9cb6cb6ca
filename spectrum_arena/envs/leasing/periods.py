"""When channels' owners come and go: drawn periods, or a trace replayed from a random moment."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.kernels import kernel
from spectrum_arena.envs.streams import exponential, normal, uniform

_LAWS = ("exponential", "lognormal", "pareto", "trace")
_EXPONENTIAL, _LOGNORMAL, _PARETO, TRACE = range(4)


class Periods(NamedTuple):
    """A trace is a loop. `switches` holds each channel's switching times in turn, from `first`."""

    law: int
    shape: float
    means: np.ndarray  # (channels, [idle, busy])
    duration: float
    switches: np.ndarray
    first: np.ndarray  # (channels + 1,)
    starts_busy: np.ndarray


class Channels(NamedTuple):
    """Each is (copies, channels)."""

    busy: np.ndarray
    last_switch: np.ndarray
    next_switch: np.ndarray
    cursor: np.ndarray  # the switches of the trace that have passed, counted over all laps
    origin: np.ndarray  # the moment of the trace at which the episode began


def drawn_periods(law: str, shape: float, means: np.ndarray) -> Periods:
    nothing = (np.zeros(0), np.zeros(0, np.int64), np.zeros(0, bool))
    return Periods(_LAWS.index(law), shape, means, 0.0, *nothing)


def quantiles(periods: Periods, channel: int, busy: bool, levels: np.ndarray) -> np.ndarray:
    """Of the lengths of a channel's busy or idle periods; NaN if it never switches."""
    mean, shape = periods.means[channel, int(busy)], periods.shape
    if periods.law == _LOGNORMAL:
        scores = np.array([NormalDist().inv_cdf(level) for level in levels])
        return mean * np.exp(shape * scores - shape * shape / 2)
    if periods.law == _PARETO:
        return mean * (1 - 1 / shape) * (1 - levels) ** (-1 / shape)
    if periods.law == _EXPONENTIAL:
        return -mean * np.log1p(-levels)
    switches = periods.switches[periods.first[channel] : periods.first[channel + 1]]
    lengths = np.diff(switches, append=switches[:1] + periods.duration)
    lengths = lengths[int(busy == periods.starts_busy[channel]) :: 2]
    return np.quantile(lengths, levels) if len(lengths) else levels * np.nan


def new_channels(copies: int, channels: int) -> Channels:
    kinds = (bool, float, float, np.int64, float)
    return Channels(*(np.zeros((copies, channels), kind) for kind in kinds))


@kernel
def begin(periods: Periods, channels: Channels, world: np.ndarray, copy: int) -> None:
    """Start in the long-run state: at a random moment, which tends to fall in a long period."""
    origin = uniform(world, copy) * periods.duration if periods.law == TRACE else 0.0
    for channel in range(len(periods.means)):
        place = (copy, channel)
        if periods.law == TRACE:
            switches = periods.switches[periods.first[channel] : periods.first[channel + 1]]
            channels.cursor[place] = passed = int(np.searchsorted(switches, origin, side="right"))
            channels.origin[place] = origin
            channels.busy[place] = periods.starts_busy[channel] != (passed % 2 == 1)
            channels.last_switch[place] = _replayed(periods, channel, passed - 1) - origin
            channels.next_switch[place] = _replayed(periods, channel, passed) - origin
            continue
        idle, busy = periods.means[channel, 0], periods.means[channel, 1]
        channels.busy[place] = uniform(world, copy) * (busy + idle) < busy
        length = _drawn(periods, world, copy, True) * (busy if channels.busy[place] else idle)
        past = 0.0 if periods.law == _EXPONENTIAL else uniform(world, copy) * length
        channels.last_switch[place], channels.next_switch[place] = -past, length - past


@kernel
def switch(
    periods: Periods, channels: Channels, world: np.ndarray, copy: int, channel: int
) -> None:
    place = (copy, channel)
    channels.busy[place] = not channels.busy[place]
    channels.last_switch[place] = channels.next_switch[place]
    if periods.law == TRACE:
        channels.cursor[place] += 1
        moment = _replayed(periods, channel, channels.cursor[place])
        channels.next_switch[place] = moment - channels.origin[place]
    else:
        mean = periods.means[channel, int(channels.busy[place])]
        channels.next_switch[place] += _drawn(periods, world, copy, False) * mean


@kernel
def _drawn(periods: Periods, world: np.ndarray, copy: int, by_length: bool) -> float:
    """A period of mean 1, or one picked in proportion to its length. Exponential ones don't age."""
    shape = periods.shape
    if periods.law == _LOGNORMAL:
        return math.exp(shape * normal(world, copy) + shape * shape * (by_length - 0.5))
    if periods.law == _PARETO:
        return (1 - 1 / shape) * math.exp(min(exponential(world, copy) / (shape - by_length), 300))
    return exponential(world, copy)


@kernel
def _replayed(periods: Periods, channel: int, cursor: int) -> float:
    count = periods.first[channel + 1] - periods.first[channel]
    if count == 0:
        return 1e300 if cursor >= 0 else -1e300
    laps, place = divmod(cursor, count)
    return laps * periods.duration + periods.switches[periods.first[channel] + place]
