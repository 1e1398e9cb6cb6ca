import csv
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest

import spectrum_arena as sa
from spectrum_arena._support import executors
from spectrum_arena._support.figures import new_figure
from spectrum_arena.train import benchmark, load_run, sweep
from spectrum_arena.train.sweeps import report
from spectrum_arena.train.sweeps.plan import plan
from spectrum_arena.train.sweeps.results import read_result
from spectrum_arena.train.sweeps.summary import by_algorithm, interquartile_mean

SWEEP = """\
scenarios: hotspot-small
settings:
  name: ["<b>x</b>", "=1+1"]
  max_cycles: 40
algorithms: [ppo]
seeds: [0, 1, 2]
steps: 4096
episodes: 10
hyper: {slots: 16, n_steps: 16, batch_size: 128}
"""


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    pytest.importorskip("stable_baselines3")
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "sweep.yaml").write_text(SWEEP)
    return folder / "sweep.yaml", sweep(folder / "sweep.yaml", folder / "out", workers=2)


def finished(folder):
    return sorted(folder.glob("runs/[!.]*/result.json"))


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_sweep_gives_a_row_for_each_run_and_keeps_text_as_text(local):
    file, result = local
    with (result.folder / "results.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["scenario"] for row in rows] == ["<b>x</b>"] * 3 + ["'=1+1"] * 3
    assert [float(row["return"]) for row in rows] == [row["return"] for row in result.rows]
    page = (result.folder / "report.html").read_text()
    assert "<b>" not in page and "&lt;b&gt;x&lt;/b&gt;" in page and "data:image/png" in page
    assert [task["runs"] for task in result.tasks] == [3, 3] and not result.failed
    assert sweep(file, result.folder).ran == 0
    for row in result.rows:
        run = load_run(result.folder / row["run"])
        assert (run.scenario.name, run.seed) == (row["scenario"], row["seed"])


def test_the_report_leads_with_profit_and_its_figures_are_the_csvs(local):
    _, result = local
    rows, task = result.rows[:3], result.tasks[0]
    for name in ("score", "exact_score", "profit", "exact_profit"):
        assert task[name] == pytest.approx(sum(row[name] for row in rows) / 3)
    expert = sa.evaluate("hotspot-small", "expert", 2)
    assert task["exact_expert_profit"] == pytest.approx(expert.exact["profit"])
    first, second, _ = report.tables(result.tasks, result.algorithms).values()
    assert list(first[0])[3:5] == ["runs", "exact profit"]
    assert list(second[0])[3:5] == ["runs", "profit"] and "return" not in second[0]


def test_algorithms_are_compared_on_the_tasks_that_all_finished():
    def row(scenario, algorithm, score, error=""):
        labels = {"scenario": scenario, "settings": "", "algorithm": algorithm}
        return labels | {"score": score, "error": error, "broken_limits": ""}

    rows = [row("a", "ppo", 0.4), row("b", "ppo", 1), row("a", "dqn", 0.5), row("b", "dqn", 0, "x")]
    assert [(each["tasks"], each["score"]) for each in by_algorithm(rows)] == [(1, 0.4), (1, 0.5)]


def test_a_damaged_result_is_named_and_made_again(local, tmp_path, monkeypatch):
    file, expected = local
    monkeypatch.setattr(report, "_curves", lambda *_: new_figure(1, 1))  # they take most time
    folder = shutil.copytree(expected.folder, tmp_path / "out")
    job = plan(file)[0]
    path = folder / "runs" / job.key / "result.json"
    whole = path.read_text()
    for old, new in (("}", ""), ('"score":', '"scorf":'), ('"profit": ', '"profit": "x", "y": ')):
        path.write_text(whole.replace(old, new))
        with pytest.raises(sa.InputError, match="damaged"):
            read_result(path.parent, job)
    with pytest.warns(sa.InputWarning, match="result.json.*trained again"):
        result = sweep(file, folder, workers=1)
    assert result.ran == 1 and result.rows == expected.rows


def test_one_worker_trains_and_scores_each_track_in_this_process(tmp_path, monkeypatch, sb3):
    monkeypatch.delattr(executors, "on_local_processes")  # which would import a script again
    (tmp_path / "a.yaml").write_text(
        "scenarios: providers-duopoly\ntrack: [compete, cooperate]\nseeds: [0]\nsteps: 64\n"
        "episodes: 2\nhyper: {slots: 16, n_steps: 4, batch_size: 64}\n"
    )
    result = sweep(tmp_path / "a.yaml", tmp_path / "out", workers=1)
    assert not result.failed
    for track, row, task in zip(("compete", "cooperate"), result.rows, result.tasks, strict=True):
        run = load_run(result.folder / row["run"])
        assert (run.track, run.opponents, task["track"]) == (track, "self", track)
        direct = sa.skill("providers-duopoly", run.folder, track, episodes=2)
        assert (task["value"], task["skill"]) == pytest.approx((direct.value, direct.skill))
    assert sweep(tmp_path / "a.yaml", tmp_path / "out").ran == 0


def test_a_killed_sweep_repeats_no_finished_run(local, tmp_path):
    file, expected = local
    command = [
        sys.executable,
        "-m",
        "spectrum_arena",
        "sweep",
        file,
        "--out",
        tmp_path,
        "--workers",
        "1",
    ]
    with subprocess.Popen(command) as process:
        wait_until(lambda: len(finished(tmp_path)) >= 2)
        process.kill()
    written = {path: path.stat().st_mtime_ns for path in finished(tmp_path)}
    (tmp_path / "runs" / ".partial-torn").mkdir()
    result = sweep(file, tmp_path, workers=1)
    assert 0 < result.ran == 6 - len(written) and result.rows == expected.rows
    assert all(path.stat().st_mtime_ns == when for path, when in written.items())
    assert not list(tmp_path.rglob(".partial*"))
    assert all(load_run(path.parent).finished for path in finished(tmp_path))


def test_dask_gives_the_same_rows_even_when_a_worker_is_lost(local, tmp_path):
    distributed = pytest.importorskip("distributed")
    file, expected = local
    with ExitStack() as stack:

        def start(role, *arguments):
            module = f"distributed.cli.dask_{role}"
            folder = tmp_path / f"{role}{len(arguments)}{time.time()}"
            folder.mkdir()
            quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [sys.executable, "-m", module, *arguments, *quiet], cwd=folder
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        contact = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(sweep, file, tmp_path / "out", scheduler=address)
            wait_until(lambda: finished(tmp_path / "out") or running.done())
            workers[0].kill()
            assert len(finished(tmp_path / "out")) < 6
            assert running.result(timeout=300).rows == expected.rows
        small = {"scenarios": "hotspot-busy", "quick": True}
        here, there = (benchmark("random", scheduler=at, **small) for at in (None, address))
        assert here.rows == there.rows


def test_a_failed_run_does_not_stop_the_rest(cli, tmp_path, sb3):
    infeasible = SWEEP.replace('name: ["<b>x</b>", "=1+1"]', "classes.1.max_blocking: [0.01, 0.9]")
    (tmp_path / "a.yaml").write_text(infeasible.replace("[0, 1, 2]", "[0]"))
    status, out, err = cli(
        "sweep", tmp_path / "a.yaml", "--out", tmp_path / "out", "--workers", 1, "--json"
    )
    failed, done = json.loads(out)["rows"]
    assert status == 1 and "infeasible limits" in failed["error"] and "infeasible" in err
    assert done["error"] == "" and done["steps"] == 4096
    assert "Failed runs" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds:", "seed:", "did you mean 'seeds'"),
        ("[ppo]", "[sac]", "can't act in a Discrete space"),
        ("max_cycles", "max_cycle", "did you mean 'max_cycles'"),
        ("hotspot-small", "hotspot-smal", "did you mean 'hotspot-small'"),
        ("[0, 1, 2]", str(list(range(6000))), "12,000 runs is past the limit"),
        ("seeds:", "track: compete\nseeds:", "has no track 'compete'"),
        ("seeds:", "track: control\nopponents: naive\nseeds:", "opponents must be expert"),
    ],
    ids=range(7),
)
def test_a_bad_sweep_is_refused_before_anything_runs(tmp_path, old, new, message):
    (tmp_path / "a.yaml").write_text(SWEEP.replace(old, new))
    with pytest.raises(ValueError, match=f"a.yaml.*{message}"):
        sweep(tmp_path / "a.yaml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_changed_setting_is_another_run(tmp_path):
    def keys(text):
        (tmp_path / "a.yaml").write_text(text)
        return {job.key for job in plan(tmp_path / "a.yaml")}

    assert keys(SWEEP) < keys(SWEEP.replace("[0, 1, 2]", "[3, 2, 1, 0]"))
    for old, new in (("cycles: 40", "cycles: 41"), ("4096", "4097"), ("128", "64"), ("10", "11")):
        assert not keys(SWEEP) & keys(SWEEP.replace(old, new))


def test_the_interquartile_mean_drops_outliers_and_resamples_within_strata():
    assert interquartile_mean([[-100, 1, 2, 3], [4, 5, 6, 100]]).mean == 3.5
    assert interquartile_mean([[0, 0, 0, 0], [1, 1, 1, 1]]) == (0.5, 0.5, 0.5)
    pooled = interquartile_mean([[0, 0, 0, 0, 1, 1, 1, 1]])
    assert pooled.low < 0.5 < pooled.high


def test_a_hotspot_too_large_to_solve_gets_a_row_without_a_score(tmp_path, sb3):
    (tmp_path / "a.yaml").write_text(
        "scenarios: hotspot-paper\nsettings: {channels: 64, max_cycles: 10}\nseeds: [0]\n"
        "steps: 16\nepisodes: 2\nhyper: {slots: 4, n_steps: 4, batch_size: 16}\n"
    )
    (row,) = sweep(tmp_path / "a.yaml", tmp_path / "out", workers=1).rows
    assert (row["error"], row["expert_return"], row["score"]) == ("", None, None)


def test_local_workers_start_with_one_blas_thread(monkeypatch, sb3):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    threads = partial(os.getenv, "OPENBLAS_NUM_THREADS")
    assert list(executors.on_local_processes(threads, ["unset"], 1)) == [("unset", "1")]
    assert "OPENBLAS_NUM_THREADS" not in os.environ
