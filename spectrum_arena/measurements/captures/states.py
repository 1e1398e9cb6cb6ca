"""From a capture's powers to the moments at which its channels change."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from spectrum_arena._support.errors import InputError
from spectrum_arena.measurements.captures.powers import Powers
from spectrum_arena.measurements.captures.sweeps import usual_gap
from spectrum_arena.measurements.captures.thresholds import levels_for
from spectrum_arena.measurements.options import Level

_SLICE = 1_000_000  # sweeps, so that no temporary array is as long as a huge capture


class States(NamedTuple):
    """Row i of `busy` holds from `edges[i]` to `edges[i + 1]`, in seconds."""

    edges: np.ndarray
    busy: np.ndarray
    levels: list[float]
    gap: float  # between sweeps


def states_of(path: Path, notes: list[str], powers: Powers, level: Level) -> States:
    times, decibels = powers.times, powers.decibels
    if len(times) < 2:
        raise InputError(f"{path}: needs two or more whole sweeps")
    for channel, readings in enumerate(decibels.T):
        missing = int(np.isnan(readings).sum())
        if 2 * missing > len(readings):
            raise InputError(
                f"{path}: channel {channel} has no reading in {missing:,} of {len(times):,} sweeps"
            )
        if missing:
            notes.append(
                f"{path}: channel {channel} has no reading in {missing:,} sweeps, from sweep "
                f"{np.isnan(readings).argmax() + 1:,}; it keeps its state across them"
            )
    levels = levels_for(path, notes, decibels, level)
    busy = decibels > np.array(levels, np.float32)
    changes = np.zeros(len(times), bool)
    for channel, readings in enumerate(decibels.T):
        if np.isnan(readings).any():
            _hold(busy[:, channel], np.isnan(readings))
        changes[1:] |= busy[1:, channel] != busy[:-1, channel]
    changes[0], gap = True, usual_gap(times)
    slices = (times[first : first + _SLICE + 1] for first in range(0, len(times), _SLICE))
    if pauses := sum(int((np.diff(part) > 3 * gap).sum()) for part in slices):
        notes.append(f"{path}: held the state across {pauses:,} pauses between sweeps")
    edges = np.empty(changes.sum() + 1)
    edges[:-1], edges[-1] = times[changes], times[-1] + gap
    return States(edges, busy.compress(changes, axis=0), levels, gap)


def _hold(busy: np.ndarray, missing: np.ndarray) -> None:
    """Missing readings take the last state before them, or at the start, the first after."""
    bounds = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    starts, ends = bounds[::2], bounds[1::2]
    busy[missing] = np.repeat(busy[np.where(starts > 0, starts - 1, ends)], ends - starts)
