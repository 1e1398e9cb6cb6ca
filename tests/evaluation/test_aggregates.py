"""How often suite 2's intervals cover the truth, on made-up runs whose mean is known."""

import numpy as np
import pytest
from scipy import stats

from spectrum_arena.benchmark.suite import open_suite
from spectrum_arena.benchmark.task_skills import TaskSkills
from spectrum_arena.evaluation import aggregates
from spectrum_arena.evaluation.measurement import RETURNS, Measurement

TRUTH = 0.4


def made_up_task(task, rng):
    """Three runs of skill 0.4 on average. They share their luck in the episodes."""

    def record(returns):
        return {"value": Measurement(returns, RETURNS, returns=returns).to_record()}

    luck = 5 * rng.normal(size=task.episodes)
    shared = TRUTH + 0.05 * np.sqrt(task.episodes) * rng.normal(size=task.episodes)
    runs = {"naive": [luck - 1], "simple": [luck], "ceiling": [luck + 1]}
    runs["mine"] = [luck + shared + 0.1 * rng.normal() for _ in range(3)]
    return TaskSkills(task, {name: list(map(record, each)) for name, each in runs.items()})


def test_the_intervals_of_a_task_and_of_the_iqm_cover_the_truth(monkeypatch):
    monkeypatch.setattr(aggregates, "RESAMPLES", 200)
    (task,) = open_suite(2, True, ["sps-paper"], ["control"]).tasks
    rng = np.random.default_rng(0)
    tasks = [made_up_task(task, rng) for _ in range(150)]
    skills = [each.row("mine")["skill"] for each in tasks]
    assert np.mean([skill.low < TRUTH < skill.high for skill in skills]) > 0.92
    samples = [each.samples(rng)["mine"] for each in tasks]
    bounds = aggregates.Bounds(-1, 1)
    iqms = [aggregates.iqm_over_tasks(samples[i : i + 2], bounds) for i in range(0, 150, 2)]
    assert np.mean([iqm.low < TRUTH < iqm.high for iqm in iqms]) > 0.92


@pytest.mark.parametrize("tasks", [1, 3, 8])
def test_the_iqm_of_three_runs_a_task_covers_the_truth(tasks, monkeypatch):
    monkeypatch.setattr(aggregates, "RESAMPLES", 200)
    rng = np.random.default_rng(1)
    covered = []
    for runs in rng.normal(TRUTH, 0.1, (300, tasks, 3)):
        samples = [aggregates.draw_runs(each, rng) for each in runs]
        found = aggregates.iqm_over_tasks(samples, aggregates.Bounds(-1, 1))
        covered.append(found.low < TRUTH < found.high)
    assert 0.92 < np.mean(covered) < 0.995


def test_the_bootstrap_of_a_mean_gives_students_interval():
    runs = [0.1, 0.5, 0.6]
    found = aggregates.iqm_over_runs([aggregates.draw_runs(runs, np.random.default_rng(0))])
    assert found[1:] == pytest.approx(stats.t.interval(0.95, 2, 0.4, stats.sem(runs)), abs=0.03)
