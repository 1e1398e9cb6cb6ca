"""What a release stored keeps opening, and gives the figures that it gave."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena import train

RELEASED = Path(__file__).with_name("released")
FORMAT_1, FORMAT_2 = RELEASED / "format-1", RELEASED / "format-2"
LATER = RELEASED / "725d2ce"  # what that commit wrote, without its reports and figures
THIRD = RELEASED / "2444ebc"  # likewise


def test_a_run_of_format_1_earns_what_it_did():
    (folder,) = (FORMAT_1 / "sweep" / "runs").iterdir()
    run, stored = train.load_run(folder), json.loads((folder / "result.json").read_text())
    assert (run.algorithm, run.seed, run.finished) == ("maskable-ppo", 7, True)
    assert run.scenario.occupancy_trace.is_relative_to(folder)
    again = sa.evaluate(run.scenario, run.policy, stored["episodes"])
    assert again.mean == pytest.approx(stored["return"])


def test_a_run_of_format_1_resumes(tmp_path, sb3):
    (folder,) = (FORMAT_1 / "sweep" / "runs").iterdir()
    before = train.load_run(folder)
    after = train.resume(shutil.copytree(folder, tmp_path / "run"), steps=before.steps + 1)
    assert after.steps > before.steps and after.curve[: len(before.curve)] == before.curve


def test_a_sweep_of_format_1_needs_no_run_again(tmp_path):
    pytest.importorskip("stable_baselines3")
    folder = shutil.copytree(FORMAT_1 / "sweep", tmp_path / "sweep")
    result = train.sweep(FORMAT_1 / "sweep.yaml", folder)
    assert (result.ran, len(result.rows), result.failed) == (0, 1, [])


def test_a_dataset_of_format_1_replays():
    dataset = train.load_dataset(FORMAT_1 / "dataset.npz")
    env = sa.gym_env(dataset.scenario)
    env.reset(seed=int(dataset.seeds[0]))
    assert [env.step(action)[1] for action in dataset.actions] == pytest.approx(dataset.rewards)


def listed(file):
    return json.loads((RELEASED / file).read_text()).items()


@pytest.mark.parametrize("digests", ["frozen_files-2.json", "frozen_suite_2.json"])
def test_the_suites_and_the_first_weights_are_as_they_were(digests):
    for name, digest in listed(digests):
        data = (Path(sa.__file__).with_name("catalogue") / name).read_bytes()
        data = data if name.endswith(".npz") else data.replace(b"\r\n", b"\n")
        assert hashlib.sha256(data).hexdigest().startswith(digest), name


@pytest.mark.parametrize(("name", "stored"), listed("format-2/returns.json"))
def test_a_policy_or_run_of_format_2_earns_what_it_did(name, stored):
    scenario = stored["scenario"] or train.load_run(FORMAT_2 / name).scenario
    again = sa.evaluate(scenario, FORMAT_2 / name, 4)
    # A market's rounding to whole subcarriers magnifies a machine's last digits.
    tolerance = 0.02 if stored["scenario"] == "market-small" else 1e-5
    assert again.mean == pytest.approx(stored["return"], rel=tolerance)


def test_a_dataset_of_every_seat_replays():
    dataset = train.load_dataset(LATER / "dataset.npz")
    env = sa.parallel_env(dataset.scenario)
    assert set(dataset.seats) == {0, 1}
    for seed in np.unique(dataset.seeds):
        env.reset(seed=int(seed))
        by_seat = np.flatnonzero(dataset.seeds == seed).reshape(2, -1)
        for rows in by_seat.T:
            *found, _ = env.step(dict(zip(env.agents, dataset.actions[rows], strict=True)))
            stored = (dataset.next_observations, dataset.rewards)
            stored += (dataset.terminated, dataset.truncated)
            for by_agent, column in zip(found, stored, strict=True):
                assert np.allclose(list(by_agent.values()), column[rows], atol=1e-6)
        assert not env.agents


@pytest.mark.parametrize(("name", "stored"), listed("725d2ce/returns.json"))
def test_a_run_of_several_learners_earns_what_it_did(name, stored):
    run = train.load_run(LATER / name)
    again = sa.evaluate(run.scenario, run.folder, 20, opponents=run.opponent_source)
    assert again.mean == pytest.approx(stored, rel=1e-5)


@pytest.mark.parametrize("name", dict(listed("725d2ce/returns.json")))
def test_a_run_of_several_learners_resumes(name, tmp_path, sb3):
    before = train.load_run(LATER / name)
    after = train.resume(shutil.copytree(LATER / name, tmp_path / "run"), steps=before.steps + 1)
    assert after.steps > before.steps and after.curve[: len(before.curve)] == before.curve


def test_a_sweep_over_settings_and_hyperparameters_needs_no_run_again(tmp_path, sb3):
    result = train.sweep(LATER / "sweep.yaml", shutil.copytree(LATER / "sweep", tmp_path / "sweep"))
    assert (result.ran, len(result.rows), result.failed) == (0, 1, [])
    assert columns(LATER / "sweep/results.csv") <= columns(result.folder / "results.csv")


def columns(path):
    return set(path.read_text().splitlines()[0].split(","))


def test_a_benchmark_goes_on_in_its_folder_and_gives_the_figures_that_it_gave(tmp_path):
    stored, folder = LATER / "benchmark", tmp_path / "benchmark"
    shutil.copytree(stored, folder)
    min((folder / "pieces").iterdir()).unlink()  # as after a kill
    sa.benchmark("naive", folder, quick=True, suite=1, scenarios=["sps-paper"])
    before, after = (json.loads((each / "results.json").read_text()) for each in (stored, folder))
    # Not the IQM: only that of a whole suite is frozen.
    for old, new in zip(before["rows"], after["rows"], strict=True):
        for key, value in old.items():
            if isinstance(value, float):
                value = pytest.approx(value, rel=1e-5, abs=1e-9)
            assert new[key] == value, key
    for table in ("results.csv", "overall.csv"):
        assert columns(stored / table) <= columns(folder / table)


@pytest.mark.parametrize("name", ["menu-run", "messages-run"])
def test_a_run_of_format_3_resumes_with_its_own_settings(name, tmp_path, sb3):
    before = train.load_run(THIRD / name)
    after = train.resume(shutil.copytree(THIRD / name, tmp_path / "run"), steps=before.steps + 1)
    assert after.steps > before.steps and after.curve[: len(before.curve)] == before.curve
    assert (after.settings, after.track) == (before.settings, before.track)


def test_a_sweep_of_the_third_release_needs_no_run_again(tmp_path, sb3):
    result = train.sweep(THIRD / "sweep.yaml", shutil.copytree(THIRD / "sweep", tmp_path / "sweep"))
    (stored,) = (THIRD / "sweep").glob("runs/*/result.json")
    assert (result.ran, result.failed) == (0, [])
    assert result.rows[0]["return"] == pytest.approx(json.loads(stored.read_text())["return"])
    assert columns(THIRD / "sweep/results.csv") <= columns(result.folder / "results.csv")


def test_a_benchmark_of_suite_2_goes_on_in_its_folder_and_gives_the_skills_that_it_gave(tmp_path):
    stored = THIRD / "benchmark"
    folder = shutil.copytree(stored, tmp_path / "benchmark")
    min((folder / "pieces").iterdir()).unlink()  # as after a kill
    task = {"scenarios": ["economy-duopoly"], "tracks": ["control"]}
    sa.benchmark("naive", folder, quick=True, suite=2, **task)
    before, after = (json.loads((each / "results.json").read_text()) for each in (stored, folder))
    assert before.keys() <= after.keys()
    # Neither the IQM nor the intervals: the release gave two of those for the same runs.
    for old, new in zip(before["rows"], after["rows"], strict=True):
        assert old.keys() <= new.keys()
        assert all(new[key] == old[key] for key in ("scenario", "track", "policy"))
        for key in ("skill", "value"):
            assert new[key] == pytest.approx(old[key], rel=1e-4, abs=1e-6), key
    for table in ("results.csv", "overall.csv"):
        assert columns(stored / table) <= columns(folder / table)
