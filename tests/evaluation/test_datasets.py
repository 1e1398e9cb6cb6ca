import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena.train import load_dataset, record, train


def test_a_recorded_episode_replays(tmp_path):
    record("dpass-contested", "random", tmp_path / "a.npz", episodes=6)
    data = load_dataset(tmp_path / "a.npz")
    env, ended = sa.gym_env(data.scenario), True
    for row, action in enumerate(data.actions):
        if ended:
            observation, _ = env.reset(seed=data.seeds[row])
        assert (observation == data.observations[row]).all()
        observation, reward, ended, truncated, _ = env.step(action)
        assert (observation == data.next_observations[row]).all()
        assert (reward, ended, truncated) == (
            data.rewards[row],
            data.terminated[row],
            data.truncated[row],
        )
    assert data.terminated.sum() == 6 and data.seeds.min() > 2**32


def test_self_play_records_every_seat(tmp_path):
    data = record("mesh-auction", "truthful", tmp_path / "a.npz", episodes=2, opponents="self")
    assert np.bincount(data.seats).tolist() == [40] * 6


def test_a_dataset_is_not_overwritten_oversized_or_misapplied(tmp_path, sb3):
    record("hotspot-small", "expert", tmp_path / "a.npz", episodes=1)
    with pytest.raises(ValueError, match="already exists"):
        record("hotspot-small", "expert", tmp_path / "a.npz")
    with pytest.raises(ValueError, match="limit of 2 GiB"):
        record("hotspot-small", "expert", tmp_path / "b.npz", episodes=10**6)
    with pytest.raises(ValueError, match="recorded on hotspot-small"):
        train("hotspot-busy", tmp_path / "run", clone=tmp_path / "a.npz")


@pytest.mark.parametrize(("name", "algorithm"), [("hotspot-busy", None), ("mesh-auction", "sac")])
def test_a_cloned_expert_scores_well(tmp_path, sb3, name, algorithm):
    record(name, "expert", tmp_path / "a.npz")
    run = train(name, tmp_path / "run", algorithm=algorithm, steps=0, clone=tmp_path / "a.npz")
    result = sa.evaluate(name, run.policy, 20)
    assert (result.exact_score or result.score) > 0.9
