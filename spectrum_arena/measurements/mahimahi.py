"""Mahimahi's traces of a link: each line is the millisecond at which one packet can pass."""

import numpy as np

from spectrum_arena.measurements.counters import looks_like_a_counter
from spectrum_arena.measurements.table import Table

_PACKET_MEGABITS = 1500 * 8 / 1e6


def megabits_each_second(table: Table, numbers: np.ndarray) -> np.ndarray | None:
    """None unless the table is one bare column of whole numbers that could be such times."""
    named = any(table.headers) and table.path.suffix not in (".down", ".up")
    if named or len(table.used) != 1 or not looks_like_a_counter(numbers):
        return None
    times = np.sort(numbers)
    if (times % 1).any() or times[-1] > 1000 * len(times):
        return None
    # The last packet's turn lasts as long as the one before it.
    if (seconds := int(2 * times[-1] - times[-2]) // 1000) < 2:
        return None
    packets = np.bincount(times.astype(int) // 1000, minlength=seconds)
    table.note(
        "took each line as the millisecond of a packet of 1,500 bytes, as Mahimahi does; set "
        "trace_counter to true for a running counter, or ignore_clock for plain traffic"
    )
    if late := packets[seconds:].sum():
        table.note(f"left out {late:,} packets after the last whole second")
    return packets[:seconds] * _PACKET_MEGABITS
