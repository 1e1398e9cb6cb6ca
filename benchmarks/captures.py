"""Time and memory for power sweeps of 1 GiB, with long rows and with the shortest."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measures import report

_LOAD = """
import sys, time, spectrum_arena as sa
start = time.perf_counter()
bands = [[470e6, 471e6], [471e6, 472e6]]
sa.load("hotspot-small", occupancy_trace=sys.argv[1], channel_bands=bands)
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(time.perf_counter() - start, peak / 1000)
"""
_SWEEPS = 500  # of distinct powers, which then repeat


def write(path: Path, size: int, bins: int) -> None:
    """One row a second, from 470 to 472 MHz. Each channel holds its state for ten sweeps."""
    rng = np.random.default_rng(0)
    busy = (rng.random((_SWEEPS // 10, 2)) < 0.4).repeat(10, axis=0).repeat(bins // 2, axis=1)
    ends = [
        f", 470000000, 472000000, {2e6 / bins:.2f}, 8, "
        + ", ".join(map("{:.2f}".format, own))
        + "\n"
        for own in rng.normal(-50, 1, busy.shape) + 25 * busy
    ]
    start = np.datetime64("2025-01-01T00:00:00")
    with path.open("w") as file:
        while file.tell() < size:
            stamps = (start + np.arange(_SWEEPS)).astype(str).tolist()
            file.write("".join(map(str.__add__, stamps, ends)).replace("T", ", "))
            start += _SWEEPS


def cost(size: int, bins: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "capture.csv"), size, bins)
        done = subprocess.run([sys.executable, "-c", _LOAD, path], check=True, capture_output=True)
    return np.array(done.stdout.split(), float)


def captures() -> None:
    cost(1, 2)  # compiles
    for bins in (2, 512):
        seconds, megabytes = cost(1 << 30, bins)
        report(f"Loading a capture of 1 GiB, {bins} bins a sweep", seconds, "s", most=60)
        report("Its peak memory", megabytes, "MB", most=1000)
    report("Its time over that of a quarter of it", seconds / cost(1 << 28, bins)[0], "×", most=8)
