"""What a release handed out keeps working: its environments' behaviour, and its stored files."""

import hashlib
import json
import shutil
from importlib import import_module
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import typer

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena._support.errors import MissingExtraError
from spectrum_arena.cli import app

RELEASED = Path(__file__).with_name("released")
FORMAT_1, FORMAT_2 = RELEASED / "format-1", RELEASED / "format-2"
ROLLOUTS = {
    env_id: sums
    for path in sorted(RELEASED.glob("rollouts*.json"))
    for env_id, sums in json.loads(path.read_text()).items()
}
NAMES = [
    name for path in sorted(RELEASED.glob("public_names*.txt")) for name in path.read_text().split()
]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_still_public(name):
    module, _, attribute = name.rpartition(".")
    assert attribute in import_module(module).__all__ and hasattr(import_module(module), attribute)


def rollout(env_id):
    """Sums over twelve steps of four copies, weighted so that a change of order shows."""
    env = gymnasium.make_vec(env_id, 4, opponents="self")
    space, rng = env.action_space, np.random.default_rng(0)
    choices = getattr(env.single_action_space, "nvec", getattr(env.single_action_space, "n", None))
    env.reset(seed=0)
    sums = np.zeros(3)
    for _ in range(12):
        draws = rng.random(space.shape)
        actions = 2 * draws - 1 if choices is None else (draws * choices).astype(int)
        observations, rewards, terminated, *_ = env.step(actions)
        sums += [
            (rng.random(each.shape) * each).sum() for each in (observations, rewards, terminated)
        ]
    return sums


@pytest.mark.parametrize("env_id", ROLLOUTS)
def test_an_id_behaves_as_it_did(env_id):
    assert rollout(env_id) == pytest.approx(ROLLOUTS[env_id], rel=1e-5)


def test_every_scenario_has_a_rollout():
    assert {env_id.rpartition("-")[0] for env_id in ROLLOUTS} == set(sa.scenarios())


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


@pytest.mark.parametrize("name", (RELEASED / "names_needing_extras-2.txt").read_text().split())
def test_a_name_that_needs_an_extra_is_still_there(name):
    module, _, attribute = name.rpartition(".")
    try:
        assert callable(getattr(import_module(module), attribute))
    except MissingExtraError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize(("command", "flags"), listed("flags-2.json"))
def test_a_command_keeps_its_flags(command, flags):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(flags) <= {flag for each in parameters for flag in each.opts + each.secondary_opts}


def test_the_suite_and_the_first_weights_are_as_they_were():
    for name, digest in listed("frozen_files-2.json"):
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
