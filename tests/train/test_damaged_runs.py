"""Run folders that were damaged, or left by a kill."""

import json
import shutil

import pytest

import spectrum_arena as sa
from spectrum_arena._support.errors import InputWarning
from spectrum_arena.train import Run, load_run, resume, train

pytest.importorskip("stable_baselines3")
SHORT = sa.load("hotspot-small", max_cycles=5)
QUICK = {"steps": 16, "settings": {"slots": 4, "n_steps": 4, "batch_size": 16}}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return train(SHORT, tmp_path_factory.mktemp("whole"), **QUICK).folder


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "run")


def rewrite(folder, **fields):
    path = folder / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


@pytest.mark.parametrize("kept", [0, 5000])
def test_a_damaged_model_is_named(folder, kept):
    path = folder / "model.zip"
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(sa.InputError, match=r"model\.zip: this file is damaged"):
        resume(folder, steps=32)


@pytest.mark.parametrize(
    "fields",
    [
        {"steps": "16"},
        {"seed": None},
        {"algorithm": "pop"},
        {"settings": []},
        {"settings": {"slots": 4, "learning_rate": "fast"}},
        {"curve": [{"steps": "none"}]},
    ],
)
def test_a_mistyped_field_is_named(folder, fields):
    rewrite(folder, **fields)
    with pytest.raises(sa.InputError, match=r"run\.json: damaged"):
        resume(folder, steps=32)


def test_a_scenario_that_is_cut_short_is_refused(folder):
    path = folder / "scenario.yaml"
    text = path.read_bytes()
    path.write_bytes(text.replace(b"\n", b"\r\n"))
    assert load_run(folder).scenario == SHORT
    path.write_bytes(b"".join(text.splitlines(keepends=True)[:-1]))
    with pytest.raises(sa.InputError, match=r"scenario\.yaml: .*cut short"):
        load_run(folder)
    rewrite(folder, digests={})
    path.write_bytes(text[:-1])
    with pytest.warns(InputWarning, match="cut short"):
        load_run(folder)


def test_a_run_killed_before_its_record_starts_again(cli, tmp_path, monkeypatch):
    def killed(run):
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Run, "save", killed)
        train(SHORT, tmp_path, **QUICK)
    assert (tmp_path / "model.zip").exists()
    assert "killed before its first checkpoint" in cli("train", "--resume", tmp_path)[2]
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(sa.InputError, match="not an empty folder"):
        train(SHORT, tmp_path, **QUICK)
    (tmp_path / "notes.txt").unlink()
    assert train(SHORT, tmp_path, **QUICK).finished


def test_trained_weights_are_not_taken_for_leftovers(folder):
    (folder / "run.json").unlink()
    with pytest.raises(sa.InputError, match="not an empty folder"):
        train(SHORT, folder, **QUICK)
