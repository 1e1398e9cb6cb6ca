"""NumPy's scalars, as tuners give them, count as Python's."""

import numpy as np
import pytest

import spectrum_arena as sa


def as_numpy(value):
    if isinstance(value, dict):
        return {key: as_numpy(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [as_numpy(each) for each in value]
    return np.array(value)[()] if isinstance(value, int | float | str) else value


@pytest.mark.parametrize("name", sa.scenarios())
def test_in_a_scenario(name):
    scenario = sa.load(name)
    assert sa.load(as_numpy(scenario.restated())) == scenario


def test_in_a_run(sb3, tmp_path):
    from spectrum_arena import train

    settings = {"gamma": np.float32(0.9), "slots": np.int8(2), "n_steps": np.float32(4)}
    settings |= {"batch_size": np.int64(8), "net_arch": np.array([4, 4])}
    scenario = sa.load("hotspot-small", max_cycles=np.int16(5))
    train.train(scenario, tmp_path, algorithm="ppo", steps=np.int64(8), settings=settings)
    model = sb3.PPO.load(tmp_path / "model.zip")
    assert model.gamma == pytest.approx(0.9) and model.policy.net_arch == [4, 4]
    assert train.load_run(tmp_path).settings["gamma"] == model.gamma
