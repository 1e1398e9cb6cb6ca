import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena._support.stored import read_archive
from spectrum_arena.train import train

CASES = [("hotspot-busy", name) for name in ("ppo", "maskable-ppo", "a2c", "dqn")]
CASES += [("market-small", "ppo"), ("market-small", "sac")]


@pytest.mark.parametrize(("name", "algorithm"), CASES)
def test_the_numpy_policy_acts_as_sb3s_own_file_does(name, algorithm, tmp_path, sb3):
    from sb3_contrib import MaskablePPO

    scenario = sa.load(name, max_cycles=10)
    small = {"learning_starts": 64} if algorithm in ("dqn", "sac") else {"n_steps": 16}
    small |= {"batch_size": 64} if algorithm != "a2c" else {}
    train(scenario, tmp_path, algorithm=algorithm, steps=256, settings={"slots": 8, **small})
    masked = algorithm == "maskable-ppo"
    model = (MaskablePPO if masked else getattr(sb3, algorithm.upper())).load(
        tmp_path / "model.zip"
    )
    policy, env = sa.load_policy(tmp_path), sa.vector_env(scenario, 64)
    observations, _ = env.reset(seed=0)
    for _ in range(8):
        extra = {"action_masks": env.action_masks()} if masked else {}
        expected, _ = model.predict(observations, deterministic=True, **extra)
        np.testing.assert_allclose(policy.predict(observations)[0], expected, atol=1e-5)
        assert policy.predict(observations, deterministic=False)[0] in env.action_space
        observations, *_ = env.step(env.action_space.sample())
    assert sa.evaluate(scenario, model, 4).mean == pytest.approx(
        sa.evaluate(scenario, policy, 4).mean, rel=1e-3
    )


def test_a_policy_file_is_never_unpickled(tmp_path):
    np.savez(tmp_path / "policy.npz", header=np.array({"needs": "pickle"}, object))
    with pytest.raises(ValueError, match="not a spectrum-arena policy file"):
        sa.load_policy(tmp_path)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "a.npz", header='{"format": "thing", "format_version": 99}')
    with pytest.raises(ValueError, match=r"version 99.*upgrade"):
        read_archive(tmp_path / "a.npz", "thing")


def test_sb3s_own_file_is_named_and_not_unpickled(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as packed:
        for name in ("data", "policy.pth", "_stable_baselines3_version"):
            packed.writestr(name, "not a pickle")
    with pytest.raises(ValueError, match=r"is a Stable-Baselines3 model.*If you trust.*PPO\.load"):
        sa.evaluate("hotspot-small", tmp_path / "model.zip")
    sa.baseline("hotspot-small", "pretrained").save(tmp_path / "policy.npz")
    with pytest.raises(ValueError, match=r"Give .*policy\.npz instead"):
        sa.load_policy(tmp_path / "model.zip")


def test_a_released_policy_is_written_back_as_it_was():
    # The keys of a sweep's runs depend on the bytes of their opponents.
    (path,) = (Path(__file__).parents[1] / "released").glob("format-1/sweep/runs/*/policy.npz")
    with np.load(path) as then, np.load(io.BytesIO(sa.load_policy(path).to_bytes())) as now:
        assert then.files == now.files
        assert json.loads(str(now["header"])) == json.loads(str(then["header"])) | {
            "own_seat": None
        }
        assert all(np.array_equal(then[name], now[name]) for name in set(then.files) - {"header"})
