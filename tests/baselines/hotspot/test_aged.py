import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena._support.errors import TooLargeError
from spectrum_arena.baselines import smdp
from spectrum_arena.baselines.hotspot import aged_iteration
from spectrum_arena.baselines.hotspot.aged import solve_aged
from spectrum_arena.baselines.hotspot.aged_states import AgedStates
from spectrum_arena.baselines.hotspot.ages import phases_for
from spectrum_arena.envs.hotspot import HotspotSimulator
from spectrum_arena.envs.lineup import play

RADAR = "hotspot-radar"
LIMITED = {"periods": "pareto", "classes.0.max_blocking": 0.9}


def traced(path, *channels, **settings):
    """The radar's hotspot on a trace. Each channel is a list of periods, the first of them idle."""
    switches = [np.cumsum(periods) for periods in channels]
    times = np.unique(np.concatenate([[0], *switches]))
    times = times[times <= 500]
    busy = [np.searchsorted(own, times, "right") % 2 for own in switches]
    np.savetxt(path, np.column_stack([times, *busy]), "%.9g", ",", header="time,a,b", comments="")
    kept = sa.load(RADAR).model_dump(include={"model", "channels", "channel_capacity", "classes"})
    return sa.load(kept, occupancy_trace=path, **settings)


def jittered(seed):
    return np.tile([4, 1], 150) * np.random.default_rng(seed).uniform(0.8, 1.2, 300)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("hotspot-small", {}),
        ("hotspot-small", {"channels": 3, "mean_idle": [4, 0.5, 4]}),
        ("hotspot-busy", {}),
    ],
)
def test_bins_of_exponential_periods_give_the_smdps_profit(name, settings):
    scenario = sa.load(name, **settings)
    profit, _ = aged_iteration.best_values(AgedStates(scenario, 4))
    assert profit == pytest.approx(smdp.solve(scenario).profit, abs=1e-5)


@pytest.mark.parametrize(
    "law",
    [
        {"periods": "lognormal", "lognormal_sigma": 0},
        {"periods": "lognormal", "lognormal_sigma": 4},
        {"periods": "pareto", "pareto_shape": 1.05},
        {"periods": "pareto", "pareto_shape": 100},
    ],
)
def test_bins_keep_the_mean_periods(law):
    phases = phases_for(sa.load("hotspot-small", **law), 0, 12)
    for own, mean in ((slice(phases.idle_bins), 4), (slice(phases.idle_bins, None), 1)):
        stay = 1 / (phases.ending + phases.ageing)[own]
        reached = np.append(1, np.cumprod(phases.ageing[own] * stay)[:-1])
        assert len(stay) > 3 and reached @ stay == pytest.approx(mean)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (RADAR, {}),
        (RADAR, {"mean_idle": [2, 6], "mean_busy": [1, 0.3]}),
        ("hotspot-small", {"periods": "pareto", "pareto_shape": 2.5}),
    ],
)
def test_the_predicted_profit_is_earned(name, settings):
    scenario = sa.load(name, **settings)
    solution = solve_aged(scenario)
    earned = play(HotspotSimulator, scenario, [solution.policy], 200, 0).metrics["profit"].mean
    assert earned == pytest.approx(solution.profit, rel=0.02)


@pytest.mark.parametrize(("sigma", "least"), [(0.25, 1.3), (0, 1.6)])
def test_ages_pay_under_a_radar(sigma, least):
    result = sa.evaluate(RADAR, "aged-smdp", 250, expert="smdp", lognormal_sigma=sigma)
    assert result.score > least


def test_ages_pay_on_the_unseen_part_of_a_trace(tmp_path):
    scenario = traced(tmp_path / "trace.csv", jittered(0), jittered(1))
    assert sa.evaluate(scenario, "aged-smdp", 100).score_low > 1.2


def test_only_the_training_part_of_a_trace_is_fitted(tmp_path):
    changed = jittered(0)
    changed[160:] = 2
    one, other = (
        traced(tmp_path / f"{place}.csv", periods, jittered(1), trace_split=0.5, trace_part="test")
        for place, periods in enumerate([jittered(0), changed])
    )
    # The two logs end at slightly different times, and so do their training parts.
    profit = solve_aged(one).profit
    assert solve_aged(other).profit == pytest.approx(profit, rel=0.02)
    assert solve_aged(sa.load(other, trace_part="all")).profit < 0.95 * profit


@pytest.mark.parametrize("periods", [[1e9], [0, 1e9], [450, 1e9]])
def test_a_channel_that_hardly_changes_is_solved(tmp_path, periods):
    scenario = traced(tmp_path / "trace.csv", jittered(0), periods)
    assert sa.evaluate(scenario, "aged-smdp", 40).score > 0.95


def test_limits_are_kept_with_exponential_periods():
    result = sa.evaluate("hotspot-qos", "aged-smdp", 2)
    assert result.exact["profit"] == pytest.approx(4.30729322) and not result.broken_limits


@pytest.mark.parametrize(
    ("settings", "cause"),
    [(LIMITED, "max_blocking"), ({"periods": "pareto", "channels": 12}, "limit of 50,000")],
)
def test_what_it_cannot_solve_is_refused_and_left_out(settings, cause):
    scenario = sa.load("hotspot-small", max_cycles=20, **settings)
    with pytest.raises(TooLargeError, match=cause):
        sa.baseline(scenario, "aged-smdp")
    findings = sa.solve(scenario, episodes=2)
    assert cause in findings["left_out"] and findings["baselines"][0]["policy"] == "smdp"


def test_an_unfinished_iteration_gives_no_answer(monkeypatch):
    monkeypatch.setattr(aged_iteration, "_MAX_IMPROVEMENTS", 2)
    with pytest.raises(TooLargeError, match="did not converge"):
        aged_iteration.best_values(AgedStates(sa.load(RADAR), 6))
