import json

import numpy as np
import pytest

import spectrum_arena as sa

pytestmark = pytest.mark.filterwarnings("ignore::spectrum_arena.InputWarning")


def test_degrees_win_over_a_projection_and_a_technology_is_left_out(saved):
    text = "radio,x,y,lon,lat\nLTE,0,0,0,0\n5G,900,0,0.0005,0\n802.11n,0,900,0,0.0005\n"
    with pytest.warns(sa.InputWarning, match=r"left out column 1 \(radio\)"):
        network = sa.load("mesh-auction", routers_file=saved(text)).network
    assert network.distances[0] == pytest.approx([0, 55.66, 55.29], abs=0.01)


def test_lengths_are_converted(saved):
    network = sa.load("mesh-auction", routers_file=saved("x (km),y\n0,0 ft\n0.03,100 ft\n")).network
    assert network.positions[1] == pytest.approx([30, 30.48])


@pytest.mark.parametrize("header", ["x,y", "lat,lon"])
def test_the_nearest_of_a_long_list_are_taken(saved, header):
    places = np.random.default_rng(0).uniform(-1, 1, (3000, 2))
    nearest = np.sort(np.hypot(*(places - 0.3).T).argsort()[:9])
    # At 60 degrees north, a degree of longitude is half as long as one of latitude.
    scale, centre = ([1000, 1000], [0, 0]) if header == "x,y" else ([0.01, 0.02], [60, 11])
    lists = [
        saved(header + "".join(f"\n{one},{other}" for one, other in listed * scale + centre))
        for listed in (places, places[nearest])
    ]
    with pytest.raises(sa.InputError, match=r"not 3,000; take those nearest.*routers_near"):
        sa.load("mesh-auction", routers_file=lists[0])
    near = {"routers_near": (0.3 * np.array(scale) + centre).tolist(), "routers_count": 9}
    chosen = sa.load("mesh-auction", routers_file=lists[0], **near)
    assert chosen.network == sa.load("mesh-auction", routers_file=lists[1]).network


@pytest.mark.parametrize("model", ["mesh-auction", "mesh-tost", "mesh-admission"])
def test_islands_are_reported_with_the_range_that_joins_them(saved, model):
    scenario = {
        "model": model,
        "routers_file": saved("x,y\n0,0\n90,0\n340.5,0\n500,0\n"),
        "sessions": [{"source": 0, "destination": end, "rate": 1} for end in (2, 3)],
    }
    with pytest.warns(sa.InputWarning, match="3 islands, and no session.*tx_range: 251 "):
        found = sa.solve(scenario)
    assert (found["status"], found["islands"]) == ("no session has a route", 3)
    assert found["sessions_without_a_route"] == [0, 1]
    for reach in (250, 251):
        joined = sa.load(scenario, tx_range=reach, interference_range=300).network.components
        assert joined.any() == (reach < found["tx_range_that_joins_them"])


@pytest.mark.parametrize(
    ("text", "kind", "name"),
    [
        ("x,y\n0,0\n300,0\n300,400\n", "routers", "mesh-auction"),
        ("time,$a$,b\n0,4,1\n1,2,7\n2,9,3\n", "traffic", "market-small"),
        (
            "time,a,b\n" + "".join(f"{at},{at // 5 % 2},0\n" for at in range(300)),
            "occupancy",
            "hotspot-small",
        ),
    ],
    ids=range(3),
)
def test_inspect_tells_the_kind_and_gives_lines_that_load(saved, cli, tmp_path, text, kind, name):
    found = json.loads(cli("inspect", saved(text), "--out", tmp_path / "a.png", "--json")[1])
    assert found["kind"] == kind and (tmp_path / "a.png").exists()
    scenario = sa.load(name, **found["scenario"])
    assert kind != "routers" or not scenario.network.components.any()
    assert kind != "occupancy" or scenario.expert == "aged-smdp"


def test_inspect_lists_the_columns_of_a_file_that_it_refuses(saved, cli):
    status, printed, error = cli("inspect", saved("time,mode,a,b\n0,LTE,4,1\n1,LTE,2,7\n"))
    assert status == 2 and "LTE" in printed and "trace_columns" in error
