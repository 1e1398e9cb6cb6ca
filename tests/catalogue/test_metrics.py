"""The key `load`, and the metrics that figures plot against it."""

import math
from collections import deque

import numpy as np
import pytest
from matplotlib.figure import Figure

import spectrum_arena as sa
from spectrum_arena.baselines import smdp
from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.describing import description, fold_metrics, metrics_of
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.envs import Simulator
from spectrum_arena.envs.dpass import PurchaseSimulator
from spectrum_arena.envs.lineup import moves, play
from spectrum_arena.envs.market import MarketSimulator

WITH_ARRIVALS = ["hotspot-small", "providers-uneven", "economy-duopoly"]
ALWAYS_IDLE = {"mean_busy": 1e-3, "mean_idle": 1e5}
CALLS = [{"bandwidth": 2, "arrival_rate": 1.5, "service_rate": 0.5, "price": 1}]


def table_of(scenario, baseline):
    seats = len(model_of(scenario).simulator.interface_for(scenario).agents)
    return [sa.baseline(scenario, baseline)] * seats


def played(scenario, baseline, episodes, seats=slice(None)):
    table = table_of(scenario, baseline)
    return play(model_of(scenario).simulator, scenario, table, episodes, 0, seats)


def assert_agree(simulated, figures):
    for name, figure in figures.items():
        mean, low, high = simulated[name]
        assert abs(mean - figure) < high - low < 0.05 * figure, name


def test_the_optimum_at_twice_the_load():
    assert smdp.solve(sa.load("hotspot-small", load=2)).profit == pytest.approx(6.04778204)


@pytest.mark.parametrize("name", WITH_ARRIVALS)
def test_load_is_a_factor_on_every_arrival_rate(name):
    scenario = sa.load(name, max_cycles=50)
    classes = scenario.model_dump()["classes"]
    for kind in classes:
        if isinstance(kind["arrival_rate"], dict):
            kind["arrival_rate"]["peak"] *= 2
        else:
            kind["arrival_rate"] *= 2
    loaded = played(sa.load(scenario, load=2), "random", 2).returns
    assert loaded == pytest.approx(played(sa.load(scenario, classes=classes), "random", 2).returns)
    assert loaded != pytest.approx(played(scenario, "random", 2).returns)


@pytest.mark.parametrize("name", WITH_ARRIVALS)
def test_load_is_stored_only_if_it_is_changed(name):
    assert "load" not in sa.load(name, load=1).model_dump()
    assert sa.load(sa.load(name, load=2), max_cycles=5).load == 2
    with pytest.raises(sa.InputError, match="load"):
        sa.load(name, load=0)


@pytest.mark.parametrize("load", [0.5, 2])
@pytest.mark.parametrize("model", ["hotspot", "providers"])
def test_usage_follows_erlang_b_if_owners_stay_away(model, load):
    """Calls of 2 units on 7 units of bandwidth have 3 lines."""
    settings = {"model": model, "channel_capacity": 7, "classes": CALLS, "load": load}
    channel = {"channels": 1, **ALWAYS_IDLE}
    scenario = sa.load(settings | (channel if model == "hotspot" else {"providers": [channel]}))
    offered = 3 * load
    weights = [offered**calls / math.factorial(calls) for calls in range(4)]
    carried = offered * (1 - weights[-1] / sum(weights))
    worked = {"carried_traffic": carried, "utilisation": carried * 2 / 7}

    exact = Answers(scenario).exact_metrics(table_of(scenario, scenario.naive))
    assert {name: exact[name] for name in worked} == pytest.approx(worked, rel=1e-4)
    assert_agree(played(scenario, scenario.naive, 60).metrics, worked)


@pytest.mark.parametrize("seats", [slice(None), slice(1, 2)])
@pytest.mark.parametrize("name", WITH_ARRIVALS[1:])
def test_rivals_exact_usage_is_what_they_simulate(name, seats):
    scenario = sa.load(name, load=1.5)
    exact = Answers(scenario).exact_metrics(table_of(scenario, "random"), seats)
    usage = {name: exact[name] for name in ("utilisation", "carried_traffic")}
    assert_agree(played(scenario, "random", 500, seats).metrics, usage)


def test_a_solution_keeps_its_positional_fields_and_has_its_usage():
    scenario = sa.load("hotspot-small")
    best = smdp.solve(scenario)
    assert best.metrics() == pytest.approx(smdp.evaluate_exactly(scenario, best.policy).metrics())
    assert type(best)(1.0, (0.1,), (0.2,), best.policy).policy is best.policy


def test_the_markets_delay_is_the_wait_of_traffic_in_a_queue():
    """Follow each batch of user 0's traffic through its buffer, first in and first out."""
    scenario = sa.load("market-small", max_cycles=60, round_length=50, load=2)
    simulator = MarketSimulator(scenario)
    megabits = scenario.subcarrier_spacing / 1e6 * scenario.round_length
    simulator.reset(0)
    queue = deque([[0, simulator.now.demand[0, 0] * megabits]])
    waited = sent = 0.0
    for now, move in enumerate(moves(simulator, table_of(scenario, "hold"), 0)):
        room = move.step.infos[0, 0, 0] * scenario.round_length
        sent += room
        while queue and room > 0:
            part = min(room, queue[0][1])
            waited += part * (now - queue[0][0])
            room -= part
            queue[0][1] -= part
            if queue[0][1] <= 0:
                queue.popleft()
        left = sum(size for _, size in queue)
        queue.append([now + 1, simulator.now.demand[0, 0] * megabits - left])
    waited += sum(size * (60 - arrived) for arrived, size in queue)

    metrics = played(scenario, "hold", 1, slice(1)).metrics
    assert waited > sent
    assert metrics["delay"].mean == pytest.approx(waited / sent * scenario.round_length)
    assert metrics["backlog"].mean == pytest.approx(waited / 60)


def test_the_markets_clearing_dots_stand_at_the_quantity_traded():
    scenario = sa.load("market-small", max_cycles=5)
    simulator = MarketSimulator(scenario)
    list(moves(simulator, table_of(scenario, "portfolio"), 0))
    figure = Figure(layout="constrained")
    simulator.draw(figure, 0)
    (book,) = [axes for axes in figure.axes if axes.get_title().endswith("'s auction")]
    channel = int(book.get_title().split()[1].removesuffix("'s"))
    bought = (simulator.now.holdings - simulator.now.owned)[0, :, channel].clip(min=0).sum()
    assert bought > 0
    assert [line.get_xdata()[0] for line in book.lines] == [bought, bought]


def test_the_purchase_games_rounds_are_those_of_its_auctions():
    scenario = sa.load("dpass-purchase")
    simulator = PurchaseSimulator(scenario, 6)
    list(moves(simulator, table_of(scenario, "random"), 0))
    rounds = [simulator._shown_auction(copy)[2].rounds for copy in range(6)]
    assert len(set(rounds)) > 1
    assert played(scenario, "random", 6).ratios["rounds"][0].tolist() == rounds


@pytest.mark.parametrize(
    "name",
    [
        *WITH_ARRIVALS,
        *("market-small", "dpass-paper", "dpass-purchase", "sps-paper"),
        *("mesh-auction", "mesh-admission"),
    ],
)
def test_a_model_declares_just_the_metrics_that_it_reports(name):
    scenario = sa.load(name)
    simulator = model_of(scenario).simulator(scenario)
    keys = ["reward", "steps", *simulator.interface.info_keys, *simulator.tallies()]
    ones = np.ones((1, len(simulator.interface.agents)))
    totals = {prefix + key: ones for key in keys for prefix in ("", "last_")}
    reported = simulator.metrics(totals, slice(None))
    assert reported.keys() == metrics_of(scenario).keys() - {"collusion_index"}


def test_a_model_need_declare_no_metrics():
    assert Simulator.metrics_for(sa.load("hotspot-small")) == {}


def test_metrics_that_differ_in_a_number_are_described_once():
    rows = fold_metrics(description(sa.load("providers-city"))["metrics"])
    assert [(row["name"], row["unit"]) for row in rows if row["name"].startswith("profit")] == [
        ("profit", "money / time"),
        ("profit_k", "money / time"),
    ]
