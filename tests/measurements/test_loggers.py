"""Files as loggers and map software write them, and the scenario lines that they get."""

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.baselines.hotspot.aged import solve_aged
from spectrum_arena.baselines.hotspot.solver import solve
from spectrum_arena.envs.market.traffic import Replay
from spectrum_arena.measurements.inspection.kinds import inspect_file

pytestmark = pytest.mark.filterwarnings("ignore::spectrum_arena.InputWarning")
LOADS = [7, 2, 9, 4, 8, 3, 6, 1, 5, 9, 2, 4]


def lines_of(*rows):
    return "".join(f"{row}\n" for row in rows)


@pytest.fixture
def traffic(saved):
    def read(text, **settings):
        scenario = sa.load("market-small", traffic_trace=saved(text), **settings)
        return scenario.traffic.T.squeeze().tolist()

    return read


@pytest.mark.parametrize("ignore_clock", [False, True])
@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("id", range(1, 13)),
        ("Record ID", [90, 88, 87, 80, 79, 78, 60, 59, 58, 57, 3, 2]),
        ("device_id", [4] * 12),
        ("reading", range(501, 513)),
    ],
)
def test_an_identifier_is_never_traffic(saved, traffic, name, numbers, ignore_clock):
    rows = [f"{numbers[row]},{load},2023-05-01 10:{row:02}" for row, load in enumerate(LOADS)]
    text = lines_of(f"{name},used,when", *rows)
    assert traffic(text, ignore_clock=ignore_clock) == LOADS
    found = inspect_file(saved(text), {"ignore_clock": ignore_clock})
    assert [row["series"] for row in found.facts["series"]] == ["used"]


def test_row_numbers_dont_name_the_series_of_a_long_table(traffic):
    rows = [f"{row},{row // 2},{'ab'[row % 2]},{load}" for row, load in enumerate(LOADS)]
    assert traffic(lines_of("id,time,host,load", *rows), users=2) == [LOADS[::2], LOADS[1::2]]


def bwm_ng_report(rows_a_second=1):
    rows = []
    for second, load in enumerate(LOADS):
        for name, rate in [("lan", load * 125_000), ("lo", 250_000), ("total", 10**7)]:
            row = f"{1_600_000_000 + second};{name};{rate}.00" + ";0" * 13
            rows += [row] * rows_a_second
    return lines_of(*rows)


@pytest.mark.parametrize("rows_a_second", [1, 2])
def test_the_refusal_of_bwm_ngs_report_names_a_setting_that_reads_it(traffic, rows_a_second):
    text = bwm_ng_report(rows_a_second)
    with pytest.raises(sa.InputError, match=r'trace_columns: \["lan", "bytes_out/s"\]'):
        traffic(text)
    megabits = traffic(text, trace_columns=["lan", "bytes_out/s"], scale_trace=False)
    assert megabits == pytest.approx(LOADS)


@pytest.mark.parametrize(
    ("header", "delay", "repeats"), [("", 0, 1), ("", 0, 2), ("time,iface,out,in", 0.1, 1)]
)
def test_interfaces_are_never_mixed(traffic, header, delay, repeats):
    rows = []
    for second, load in enumerate(LOADS):
        rows += [f"{second},lan,{load},0", f"{second + delay},wan,50,0"] * repeats
    text = lines_of(header, *rows)
    assert traffic(text, trace_columns=3) == [LOADS, [50] * 12]
    assert traffic(text, trace_columns=["lan", 3]) == LOADS


@pytest.mark.parametrize(
    "days", [("30-04", "01-05"), ("12/31", "01/01"), ("29.02.", "01.03."), ("28-02", "01-03")]
)
def test_dates_may_be_a_day_and_a_month(traffic, days):
    times = [f"{day} {hour:02}:00:00" for day in days for hour in range(0, 24, 4)]
    rows = [f"{time},{load}" for time, load in zip(times, LOADS, strict=True)]
    assert traffic(lines_of('"A title"', '"system","net"', '"time","recv"', *rows)) == LOADS


def test_a_day_and_a_month_in_doubt_need_date_order(traffic):
    text = "time,recv\n03-04 23:00,5\n04-04 00:00,2\n04-04 01:00,7\n"
    with pytest.raises(sa.InputError, match="date_order"):
        traffic(text)
    assert traffic(text, date_order="day-first") == [5, 2, 7]


def test_bare_numbers_too_large_for_megabits_are_warned_of(traffic):
    with pytest.warns(sa.InputWarning, match=r"took column 1 \(recv\) as Mbit/s"):
        traffic("recv\n90000\n40000\n70000\n", scale_trace=False)


def test_a_late_record_is_sorted_into_its_place(traffic):
    seconds = [0, 1, 2, 3, 4, 5, 4.8, 7, 8, 9, 10, 11]
    rows = [f"14:00:{at:04.1f} {load * 125_000}" for at, load in zip(seconds, LOADS, strict=True)]
    megabits = traffic(lines_of("Start Bytes", *rows), scale_trace=False)
    assert megabits == pytest.approx([7, 2, 9, 4, 8, 6, 3, 1, 5, 9, 2, 4])


@pytest.mark.parametrize("times", ["23:58 23:59 00:00 00:01", "00:00 00:01 00:02 00:00"])
def test_midnight_or_a_restart_is_no_late_record(traffic, times):
    with pytest.raises(sa.InputError, match="goes back in time"):
        traffic(lines_of("time,load", *(f"{time},5" for time in times.split())))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("cut_short", ["", "3,1"])
def test_a_power_cuts_nul_bytes_are_left_out(traffic, cut_short, encoding):
    rows = [f"{second},{load}" for second, load in enumerate(LOADS)]
    rows[3] = cut_short + "\0" * 301 + rows[3]
    with pytest.warns(sa.InputWarning, match="NUL bytes.*line 5"):
        assert traffic(lines_of("time,load", *rows).encode(encoding)) == LOADS


@pytest.mark.parametrize(
    ("row", "cause"), [("a,POINT (1.5 2.5)\0", "line 2.*NUL"), ('a,"lost\nplace"', "not a point")]
)
def test_a_damaged_first_router_is_refused_and_not_dropped(saved, row, cause):
    path = saved(lines_of("name,geom", row, *(f"b,POINT (1.50{n} 2.5)" for n in range(4))))
    with pytest.raises(sa.InputError, match=cause):
        sa.load("mesh-auction", routers_file=path)


@pytest.mark.parametrize(
    "row",
    ["a,POINT ({} {})", 'a,"Point({} {})"', "a,POINT Z ({} {} 30)", "a,SRID=4326;POINT({} {})"],
)
def test_points_are_longitude_and_then_latitude(saved, row):
    places = [(10.0, 60.0), (10.001, 60.0), (10.0, 60.001)]
    path = saved(lines_of("name,geom", *(row.format(*place) for place in places)))
    network = sa.load("mesh-auction", **inspect_file(path, {}).lines).network
    # At 60° north, a degree is 55.80 km to the east and 111.41 km to the north.
    expected = np.array([[0, 0], [55.8, 0], [0, 111.41]])
    assert network.positions == pytest.approx(expected, abs=0.01)


def test_points_that_are_no_degrees_are_metres_or_refused(saved):
    path = saved("WKT\nPOINT (452000 5411000)\nPOINT (452030 5411040)\n")
    assert sa.load("mesh-auction", routers_file=path).network.distances[0, 1] == 50
    for second, cause in [("POINT (30 40)", "degrees or metres"), ("POINT EMPTY", "not a point")]:
        path = saved(lines_of("WKT", "POINT (0 0)", second, "POINT (9 9)", "POINT (5 1)"))
        with pytest.raises(sa.InputError, match=cause):
            sa.load("mesh-auction", routers_file=path)


def test_a_dense_site_gets_ranges_that_load(saved):
    cluster = [f"{10 * (router % 9)},{10 * (router // 9)}" for router in range(79)]
    found = inspect_file(saved(lines_of("x,y", *cluster, "900,0")), {})
    assert found.lines["tx_range"] == 10 and "islands" in found.facts["range"]
    assert "time limit" in found.notes[-1]
    network = sa.load("mesh-auction", **found.lines).network
    assert network.components.tolist() == [0] * 79 + [79]
    assert "routers_near" in inspect_file(saved(lines_of("x,y", *["5,5"] * 80)), {}).refusal


def test_the_suggested_range_joins_routers_through_the_bands_that_they_share(saved):
    found = inspect_file(saved("x,y,bands\n0,0,0\n50,0,1\n120,0,0 1\n"), {})
    assert found.lines["tx_range"] == 120


def wide_log(busy):
    header = ",".join(f"ch{channel}" for channel in reversed(range(busy.shape[1])))
    return lines_of(header, *(",".join(map(str, row[::-1])) for row in busy))


def long_log(busy):
    rows = [f"{slot},ch{channel},{state}" for (slot, channel), state in np.ndenumerate(busy)]
    return lines_of("time,channel,busy", *rows)


def power_sweep(busy):
    rows = []
    for slot, states in enumerate(busy):
        powers = ", ".join(f"{30 * state - 70}.5" for state in states)
        span = f"1000, {1000 * (len(states) + 1)}, 1000"
        rows.append(f"2023-05-01, 10:{slot // 60:02}:{slot % 60:02}, {span}, 4, {powers}")
    return lines_of(*rows)


@pytest.mark.parametrize("written", [wide_log, long_log, power_sweep])
def test_many_channels_get_lines_for_the_liveliest_few(saved, written):
    # Periods of fixed lengths call for aged-smdp. The last channels have the shortest.
    busy = np.arange(120)[:, None] // np.arange(6, 1, -1) % 2
    settings = {}
    if written is power_sweep:
        settings["channel_bands"] = [[low, low + 1000] for low in range(1000, 6000, 1000)]
    lines = inspect_file(saved(written(busy)), settings).lines
    scenario = sa.load("hotspot-small", trace_part="all", **lines)
    assert scenario.expert == "aged-smdp"
    edges, states = scenario.replayed
    assert (states == busy[edges[:-1].astype(int), -3:]).all()


@pytest.mark.parametrize("expert", ["smdp", "aged-smdp"])
def test_the_lines_for_many_channels_solve(saved, expert):
    changes = np.random.default_rng(0).random((400, 16)) < np.linspace(0.1, 0.3, 16)
    busy = changes.cumsum(axis=0) % 2
    if expert == "aged-smdp":
        busy[:, 0] = np.arange(400) // 5 % 2
    lines = inspect_file(saved(wide_log(busy)), {}).lines
    assert lines["expert"] == expert
    scenario = sa.load("hotspot-small", **lines)
    solver = solve if expert == "smdp" else solve_aged
    assert solver(scenario).profit > -scenario.lease  # what admitting nobody earns


@pytest.mark.parametrize("in_step", [False, True])
def test_users_in_step_share_the_busy_hour(saved, in_step):
    path = saved(lines_of("load", *[1] * 23, 25))  # a mean of 2
    found = inspect_file(path, {"trace_in_step": in_step})
    assert found.facts["users"].startswith("in step" if in_step else "out of step")
    scenario = sa.load("market-small", trace_part="all", **found.lines)
    replay = Replay(scenario, scenario.traffic, copies=1)
    replay.begin(np.array([7], np.uint64), np.array([True]))
    loads = [replay.arrivals(np.array([hour])).mean() for hour in range(24)]
    assert np.mean(loads) == pytest.approx(1)
    assert (max(loads) == 12.5) if in_step else (max(loads) < 4)
    assert scenario.model_dump().get("trace_in_step") == (in_step or None)


def test_users_in_step_need_a_trace():
    with pytest.raises(sa.InputError, match="trace_in_step: needs a traffic_trace"):
        sa.load("market-small", trace_in_step=True)
