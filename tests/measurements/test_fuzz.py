"""Whatever is done to a file, reading it ends in finite numbers or an `InputError`."""

import os

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.measurements.occupancy_files import OccupancyOptions, read_occupancy
from spectrum_arena.measurements.routers import RouterOptions, read_routers
from spectrum_arena.measurements.traffic import TrafficOptions, read_traffic

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 150))
TRAFFIC = (read_traffic, lambda found: found.values)
OCCUPANCY = (read_occupancy, lambda found: found.occupancy.edges)
ROUTERS = (read_routers, lambda found: [(router["x"], router["y"]) for router in found])
SWEEP = "2025-01-02, 10:00:0{n}, 1000, 3000, 1000, 4, -{x}.5, -{y}0.25"
CASES = [
    ("time,rate_kbps", "{n},{x}.5", TRAFFIC, TrafficOptions(scale_trace=False)),
    ("t load", "{n} {x}00", TRAFFIC, TrafficOptions()),
    ("date;a;b", "0{n}.03.2025 10:00;{x},5 kb/s;x", TRAFFIC, TrafficOptions(trace_columns=("a",))),
    ("", "2025.05.06_10.00.0{n}\t{n}{x}", TRAFFIC, TrafficOptions(trace_counter=True)),
    ("series,time,value", "a,{n},{x}\nb,{n},{y}", TRAFFIC, TrafficOptions()),
    ("", "[  5] {n}.00-{n}.99 sec 1.2 MBytes {x} Mbits/sec", TRAFFIC, TrafficOptions()),
    ("time_ms,ch1,ch0", "{n}00,{f},true", OCCUPANCY, OccupancyOptions()),
    ("time,channel,busy", "{n},a,{f}\n{n},b,1", OCCUPANCY, OccupancyOptions()),
    ("", SWEEP, OCCUPANCY, OccupancyOptions(channel_bands=((1e3, 2e3), (1e3, 3e3)))),
    ("", SWEEP, OCCUPANCY, OccupancyOptions(channel_bands=((1e3, 2e3),), busy_above_db=-5)),
    ("lat,lon,bands,radio", "4{n}.5,{x},0 2,{y}", ROUTERS, RouterOptions(routers_near=(45, 3))),
    ("id,x (m),y", "{n},{x}0,{y}", ROUTERS, RouterOptions()),
]
PIECES = [
    *(bytes([byte]) for byte in b",;\t \n\r\"'.-:/#eE09_\0\xff"),
    *(b"nan", b"-inf", b"1e308", b"1e-320", b"9" * 30, b"time", b"ms", b"\x1f\x8b", b"sep=,\n"),
    *("\ufeff".encode(), "²".encode(), "٣".encode(), b"2025-13-45", b"+02:00", b"\n\n", b"x"),
]


@pytest.mark.filterwarnings("ignore::spectrum_arena.InputWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", range(len(CASES)))
def test_a_mangled_file_is_read_or_refused(case, tmp_path):
    header, row, (read, numbers), options = CASES[case]
    rng, path = np.random.default_rng(case), tmp_path / "a.csv"
    rows = (row.format(n=n, x=9 - 8 * (n % 2), y=n * n % 7, f=n % 2) for n in range(1, 9))
    clean, ends = "\n".join([header, *rows, ""]).encode(), set()
    for _ in range(ROUNDS):
        data = clean
        for _ in range(rng.integers(4)):
            piece, at = PIECES[rng.integers(len(PIECES))], rng.integers(len(data) + 1)
            data = [
                data[:at] + piece + data[at + rng.integers(3) :],
                data[:at] + data[at + rng.integers(40) :],
                data[:at] + data[at // 2 :],
                data.replace(data[at : at + 1] or b"0", piece),
                data[:at],
            ][rng.integers(5)]
        path.write_bytes(data)
        try:
            ends.add(bool(np.isfinite(numbers(read(path, [], options))).all()))
        except sa.InputError:
            ends.add("refused")
        except Exception as error:
            pytest.fail(f"{error!r} on {data!r}")
    assert ends == {True, "refused"}
