import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import spectrum_arena as sa
from spectrum_arena.baselines import smdp
from spectrum_arena.catalogue.environments import simulator
from spectrum_arena.envs.lineup import moves
from spectrum_arena.train import load_run, train

CONFIGS = Path(__file__).parents[2] / "configs"


def arrivals(scenario, copies=20):
    world = simulator(sa.load(scenario, max_cycles=30), copies)
    holding = [sa.baseline(scenario, "hold")] * scenario.users
    return np.array(
        [world.now.arrivals * world.rules.mean_arrival for _ in moves(world, holding, 0)]
    )


@pytest.fixture
def ramp(tmp_path):
    np.savetxt(tmp_path / "ramp.csv", np.arange(1, 101), header="load")
    return sa.load("market-small", traffic_trace=tmp_path / "ramp.csv")


def test_training_and_evaluation_replay_separate_parts_in_order(ramp):
    unscaled = sa.load(ramp, scale_trace=False)
    seen, held_out = (
        np.rint(arrivals(each) * 3348e-6) for each in (unscaled, unscaled.for_evaluation())
    )
    assert set(seen.ravel()) == set(range(1, 71)) and set(held_out.ravel()) == set(range(71, 101))
    assert set(np.diff(seen, axis=0).ravel()) == {1, -69} and len(set(seen[0, 0])) > 5
    by_default, on_test = (
        sa.evaluate(each, "hold", 3) for each in (ramp, sa.load(ramp, trace_part="test"))
    )
    assert (
        by_default.returns
        == on_test.returns
        != sa.evaluate(ramp, "hold", 3, trace_part="train").returns
    )


def test_a_trace_is_scaled_to_the_scenarios_load(ramp):
    usual = simulator(sa.load("market-small")).rules.mean_arrival
    assert arrivals(sa.load(ramp, trace_part="all", load=2), 200).mean() == pytest.approx(
        2 * usual, rel=0.03
    )


def test_users_with_a_column_each_stay_in_step(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.outer(np.arange(1, 51), [1, 3]), delimiter=",", header="a,b")
    found = arrivals(sa.load("market-small", users=2, traffic_trace=tmp_path / "a.csv"))
    assert found[..., 1] == pytest.approx(3 * found[..., 0])


def test_a_changed_file_is_read_again(ramp):
    before = sa.evaluate(ramp, "hold", 2, scale_trace=False).mean
    np.savetxt(ramp.traffic_trace, np.ones(50), header="load")
    assert sa.evaluate(ramp, "hold", 2, scale_trace=False).mean > before


def test_a_trace_of_exponential_periods_gives_back_their_means_and_the_exact_profit(tmp_path):
    rng = np.random.default_rng(0)
    switches = [rng.exponential(np.tile([4.0, 1.0], 100_000)).cumsum() for _ in range(2)]
    times = np.sort(np.concatenate([[0], *switches]))
    times = times[times < min(each[-1] for each in switches)]
    states = [np.searchsorted(each, times, "right") % 2 for each in switches]
    np.savetxt(
        tmp_path / "a.csv", np.column_stack([times, *states]), "%.17g", ",", header="time,a,b"
    )
    scenario = sa.load("hotspot-small", occupancy_trace=tmp_path / "a.csv", mean_busy=None)
    assert np.ravel(scenario.period_means) == pytest.approx([1, 1, 4, 4], rel=0.015)
    result = sa.evaluate(scenario, "smdp", 200)
    low, high = result.metric_intervals["profit"]
    assert low < 4.35926751 < high and result.exact is None
    with pytest.raises(ValueError, match="needs exponential periods"):
        smdp.evaluate_exactly(scenario, sa.baseline(scenario, "smdp"))


def test_a_trace_is_replayed_exactly_and_ages_are_observed(tmp_path):
    # The channels swap every three seconds, so one is always idle and nobody is ever evicted.
    rows = (f"0:00:{second:02},{second % 6 < 3},{second % 6 >= 3}\n" for second in range(60))
    (tmp_path / "a.csv").write_text("Time,A,B\n" + "".join(rows).upper())
    env = sa.gym_env("hotspot-small", occupancy_trace=tmp_path / "a.csv", trace_part="all")
    env.reset(seed=0)
    since, mean = None, np.array(env.scenario.period_means)
    for _ in range(300):
        observation, _, _, _, info = env.step(1)
        busy, maturity = observation[-env.action_space.n - 4 : -env.action_space.n].reshape(2, 2)
        assert busy.sum() == 1 and info["dropped_0"] == info["dropped_1"] == 0
        since = None if since is None else since + info["elapsed"]
        if env.simulator.now.event[0] < 0:
            assert since is None or since == pytest.approx(3)
            since = 0.0
        if since is not None:
            expected = since / (since + np.where(busy, *mean))
            assert maturity == pytest.approx(np.where(busy, -expected, expected), abs=1e-6)


@pytest.mark.parametrize(
    ("periods", "law"),
    [("lognormal", stats.lognorm(1, scale=np.exp(-0.5))), ("pareto", stats.pareto(3, scale=2 / 3))],
)
@pytest.mark.filterwarnings("ignore:.* has no effect unless")
def test_other_periods_follow_their_law_from_a_stationary_start(periods, law):
    world = simulator(
        sa.load("hotspot-small", periods=periods, lognormal_sigma=1, pareto_shape=3), 20_000
    )
    world.reset(0)
    channels, lengths = world.now.channels, []
    straddling = (channels.next_switch - channels.last_switch)[
        ~channels.busy & (channels.last_switch < 0)
    ]
    assert np.median(straddling) > 1.05 * 4 * law.median()
    for _ in range(3):
        vacating = channels.busy & (channels.last_switch == world.now.clock[:, None])
        lengths += (channels.next_switch - channels.last_switch)[vacating].tolist()
        world.step(np.zeros((20_000, 1), int))
    assert stats.kstest(lengths, law.cdf).pvalue > 0.01


def test_routers_in_degrees_keep_their_distances(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Lat;Lon;Bands;Radios\n0;179,9995;0 2;2\n0;-179,9995;1-2;\n0,001;179,9995;;1\n"
    )
    network = sa.load("mesh-auction", routers_file=tmp_path / "a.csv").network
    assert network.distances[0] == pytest.approx([0, 111.3195, 110.5743], abs=1e-3)
    assert network.bands == ({0, 2}, {1, 2}, {0, 1, 2}) and network.radios.tolist() == [2, 16, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "x,y,bands\n0,0,1\n5,5,3\n",
            r"line 3, column 3 \(bands\): '3' is not a list of bands from 0 to 2",
        ),
        ("x (miles),y (miles)\n0,0\n5,5\n", "is not in metres"),
        ("lat,lon\n95,0\n5,5\n", r"line 2, column 1 \(lat\)"),
        ("a,b\n0,0\n5,5\n", "needs either columns x and y"),
    ],
    ids=range(4),
)
def test_a_bad_list_of_routers_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        sa.load("mesh-auction", routers_file=tmp_path / "a.csv")


@pytest.mark.parametrize("name", ["own-traffic", "own-occupancy", "own-routers"])
def test_a_run_is_evaluated_again_after_its_data_and_itself_have_moved(name, tmp_path, sb3):
    shutil.copytree(CONFIGS, tmp_path / "mine")
    scenario = sa.load(tmp_path / "mine" / f"{name}.yaml", max_cycles=10)
    run = train(
        scenario, tmp_path / "a", steps=64, settings={"slots": 8, "n_steps": 8, "batch_size": 64}
    )
    before = sa.evaluate(scenario, run.policy, 5)
    shutil.rmtree(tmp_path / "mine")
    moved = load_run(run.folder.rename(tmp_path / "b"))
    assert sa.evaluate(moved.scenario, moved.policy, 5).returns == before.returns
