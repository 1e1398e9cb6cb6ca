"""Suite 2's tables, on made-up runs whose skills are known."""

import numpy as np
import pytest
from scipy import stats

from spectrum_arena._support.figures import to_pixels
from spectrum_arena.benchmark.skill_report import SkillReport
from spectrum_arena.benchmark.suite import open_suite
from spectrum_arena.evaluation.measurement import Measurement

DUOPOLY, TRIO = "providers-duopoly", "providers-trio"


def report_on(profits, naive=-1.0):
    """The floor earns 0 and the ceiling 1, so a profit is also a skill. `naive` is the trio's."""
    pieces = {}
    for scenario, policies in profits.items():
        marks = {"naive": [naive if scenario == TRIO else -1.0], "simple": [0.0], "ceiling": [1.0]}
        pieces[f"{scenario}/cooperate"] = {
            name: [
                {"value": Measurement.exactly(profit).to_record(), "steps": 0} for profit in runs
            ]
            for name, runs in (marks | policies).items()
        }
    entrants = {name for policies in profits.values() for name in policies} - {"ppo"}
    return SkillReport(open_suite(2, True, list(profits), ["cooperate"]), sorted(entrants), pieces)


def iqm_lines(report):
    lines = [line.copy() for line in report.table if line["task"].startswith("IQM, cooperate")]
    return {line.pop("task"): {key: cell[:4] for key, cell in line.items()} for line in lines}


def test_iqms_stand_side_by_side_only_on_the_same_tasks():
    report = report_on(
        {DUOPOLY: {"a": [0.1], "b": [0.3], "ppo": [0.4]}, TRIO: {"b": [0.9], "ppo": [-0.2]}}
    )
    assert iqm_lines(report) == {
        "IQM, cooperate, on 1 of 2 tasks (shared)": {"a": "0.10", "b": "0.30", "ppo": "0.40"},
        "IQM, cooperate": {"a": "", "b": "0.60", "ppo": "0.10"},
    }
    ppo = report.overall[-1]
    assert (ppo["tasks"], ppo["shared_tasks"]) == (2, 1)
    assert (ppo["iqm"].mean, ppo["shared_iqm"].mean) == pytest.approx((0.1, 0.4))
    assert "On the same tasks, ppo has 0.40" in report.verdicts[0]


def test_entrants_that_share_no_task_are_each_set_beside_ppo():
    report = report_on({DUOPOLY: {"a": [0.1], "ppo": [0.4]}, TRIO: {"b": [0.9], "ppo": [0.2]}})
    assert iqm_lines(report) == {
        "IQM, cooperate, on 1 of 2 tasks (a's)": {"a": "0.10", "b": "", "ppo": "0.40"},
        "IQM, cooperate, on 1 of 2 tasks (b's)": {"a": "", "b": "0.90", "ppo": "0.20"},
    }


def test_three_runs_on_one_task_have_one_interval():
    skills = [-0.01, 0.48, 0.73]
    report = report_on({DUOPOLY: {"mine": skills}})
    expected = (0.4, *stats.t.interval(0.95, 2, 0.4, stats.sem(skills)))
    shown = [report.rows[0]["skill"], *(row["iqm"] for row in report.overall)]
    assert np.allclose(shown, [expected] * 3)


def test_a_task_without_a_skill_is_shown_with_its_reason_and_not_counted():
    profits = {DUOPOLY: {"mine": [0.2], "ppo": [0.4]}, TRIO: {"mine": [-0.3, 0.8], "ppo": [0.6]}}
    report = report_on(profits, naive=0.5)
    row = report.rows[2]
    assert np.isnan(row["skill"].mean) and row["worst_skill"] is None
    assert report.table[1]["mine"] == "no skill"
    assert f"mine has no skill on {TRIO}/cooperate, as {row['why_no_skill']}" in report.verdicts[1]
    assert iqm_lines(report) == {
        "IQM, cooperate, on 1 of 2 tasks (shared)": {"mine": "0.20", "ppo": "0.40"}
    }


def test_the_note_above_a_figure_is_clear_of_its_legend():
    for figure in report_on({DUOPOLY: {"mine": [0.2], "ppo": [0.4]}}).figures().values():
        note = figure.suptitle("suite 2, 1 of its 17 tasks, quick smoke test: not for publication")
        to_pixels(figure)
        assert not note.get_window_extent().overlaps(figure.legends[0].get_window_extent())
