import json

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.baselines import providers


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"price_levels": [0.5, 2]}, "needs the level 1"),
        ({"price_levels": [0, 1]}, "price_levels.0: must be greater than 0"),
        ({"price_levels": [1, 1]}, "given twice"),
        ({"loyalty": 0}, "loyalty: must be greater than 0"),
        ({"providers": []}, "providers: must have at least 1"),
        ({"classes.1.bandwidth": 7}, "fits nowhere"),
        ({"classes.1.max_blocking": 0.5}, "no max_blocking"),
        ({"observation": "summary"}, "needs the full observation"),
    ],
)
def test_a_bad_scenario_is_refused(changes, cause):
    with pytest.raises(sa.InputError, match=cause):
        sa.load("providers-duopoly", **changes)


def test_the_world_ignores_actions_and_equals_see_each_other_alike():
    envs = [sa.vector_env("providers-trio", 4, "self") for _ in range(2)]
    for seed, env in enumerate(envs):
        env.reset(seed=0), env.action_space.seed(seed)
    for _ in range(200):
        (seen, *_, first), (*_, second) = (env.step(env.action_space.sample()) for env in envs)
        assert np.array_equal(first["elapsed"], second["elapsed"])
        assert (first["won"].reshape(4, 3).sum(axis=1) <= 1).all()
        parts = seen[:, :15].reshape(4, 3, 3, 5)
        assert np.array_equal(parts[:, 1], np.roll(parts[:, 0], -1, axis=1))


def test_a_summary_is_the_mean_over_the_rivals():
    summary = {"observation": "summary", "expert": "mean-field"}
    envs = [sa.vector_env("providers-trio", 4, "self", **each) for each in ({}, summary)]
    for env in envs:
        env.reset(seed=0)
    for _ in range(50):
        full, short = (env.step(np.full(12, 3))[0] for env in envs)
        assert short[:, 5:7] == pytest.approx((full[:, 7:9] + full[:, 12:14]) / 2, abs=1e-6)
        room = full[:, 1 - 8].reshape(4, 3) * full[:, 15:17].sum(axis=1).reshape(4, 3)
        assert short[:, 7] == pytest.approx(((room.sum(axis=1)[:, None] - room) / 2).ravel())


def test_the_metrics_of_a_provider_that_always_has_room():
    sites = [{"channels": 30, "mean_busy": 1e-6, "mean_idle": 1e6}] * 2
    result = sa.evaluate(
        "providers-duopoly", "naive", 50, opponents="self", providers=sites, expert="random"
    )
    found = result.metrics
    assert (found["mean_quote_0"], found["blocking_0"], found["dropping_1"]) == (1, 0, 0)
    assert found["share_0"] == pytest.approx(0.5, abs=0.02)
    takings = 6 * np.exp(-1) * 2 + 3 * np.exp(-0.9) * 6
    assert found["profit_0"] + found["profit_1"] == pytest.approx(takings, rel=0.03)


def test_evaluate_and_crossplay_give_the_collusion_index_of_the_joint_policy():
    names = {name: name for name in ("equilibrium", "cartel", "list-price")}
    results = sa.compare("providers-duopoly", names, 2, opponents="self")
    indices = [each.exact["collusion_index"] for each in results.values()]
    assert indices[:2] == pytest.approx([0, 1], abs=1e-9) and indices[2] < -1
    assert [results[name].exact_score for name in ("list-price", "equilibrium")] == [0, 1]
    rows = train.crossplay("providers-duopoly", names, 2)
    assert [row["collusion_index"] for row in rows[::4]] == pytest.approx(indices)


def test_exploitability_is_exact_where_it_can_be_and_says_so_where_not():
    found = train.exploitability("providers-uneven", "list-price")
    gains = [each.mean for each in found.gains.values()]
    assert found.method == "exact"
    assert gains == pytest.approx([4.52884046 - 3.02851033, 2.13315672 - 1.32460412])
    with pytest.warns(sa.InputWarning, match="only a lower bound"):
        city = sa.load("providers-city", max_cycles=300)
        assert train.exploitability(city, "list-price", 20, steps=0).method == "lower bound"


def test_a_sweep_over_ways_to_train_records_exact_figures_along_each_curve(cli, tmp_path, sb3):
    (tmp_path / "ways.yaml").write_text(
        "scenarios: providers-duopoly\nopponents: [self, independent]\nseeds: [0]\nsteps: 256\n"
        "episodes: 2\nhyper: {slots: 16, n_steps: 8}\nhyper_grid: {gamma: [0.5, 0.9]}\n"
    )
    result = train.sweep(tmp_path / "ways.yaml", tmp_path / "out", workers=1)
    assert len({task["settings"] for task in result.tasks}) == 4 and not result.failed
    row = result.rows[-1]
    run = train.load_run(tmp_path / "out" / row["run"])
    assert (run.opponents, run.settings["gamma"]) == ("independent", 0.9)
    assert all({"exploitability", "collusion_index"} <= point.keys() for point in run.curve)
    printed = json.loads(cli("exploitability", run.folder, "--json")[1])
    assert printed["method"] == "exact"
    assert printed["exploitability"] == pytest.approx(row["exploitability"])
    total = providers.profits(run.scenario, run.folder).sum()
    assert providers.collusion_index(run.scenario, total) == pytest.approx(row["collusion_index"])
    cli("evaluate", run.folder, "--episodes", 2)
    assert "Exploitability against training steps" in (run.folder / "report.html").read_text(
        "utf-8"
    )
