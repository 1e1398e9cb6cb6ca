"""This module turns a capture's powers into the moments at which its channels change."""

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
    """Return when each channel is busy, which is when its power is above the `level`."""
    times = powers.times
    decibels = powers.decibels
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
            _hold_state(busy[:, channel], np.isnan(readings))
        changes[1:] |= busy[1:, channel] != busy[:-1, channel]
    changes[0] = True
    gap = usual_gap(times)
    if pauses := _count_pauses(times, gap):
        notes.append(f"{path}: held the state across {pauses:,} pauses between sweeps")
    edges = np.empty(changes.sum() + 1)
    edges[:-1] = times[changes]
    edges[-1] = times[-1] + gap
    return States(edges, busy.compress(changes, axis=0), levels, gap)


def _count_pauses(times: np.ndarray, gap: float) -> int:
    """Count the waits between sweeps that last over three usual gaps."""
    pauses = 0
    for first in range(0, len(times), _SLICE):
        waits = np.diff(times[first : first + _SLICE + 1])
        pauses += int((waits > 3 * gap).sum())
    return pauses


def _hold_state(busy: np.ndarray, missing: np.ndarray) -> None:
    """Give missing readings the last state before them, or at the start, the first after."""
    bounds = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    starts = bounds[::2]
    ends = bounds[1::2]
    neighbours = np.where(starts > 0, starts - 1, ends)
    busy[missing] = np.repeat(busy[neighbours], ends - starts)
