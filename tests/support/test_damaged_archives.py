"""A flipped bit in an archive's directory is reported, or else changes nothing that is read."""

import numpy as np
import pytest

import spectrum_arena as sa
from spectrum_arena._support import cache
from spectrum_arena._support.stored import read_record
from spectrum_arena.agents.network import NetworkPolicy


def flips(data):
    """Each byte of the directory and of the record that ends it, with a low or high bit flipped."""
    for place in range(data.index(b"PK\x01\x02"), len(data)):
        for bit in (0, 7):
            yield data[:place] + bytes([data[place] ^ 1 << bit]) + data[place + 1 :]


def test_a_damaged_policy_is_named(tmp_path):
    interface, path = sa.parallel_env("hotspot-small").interface, tmp_path / "policy.npz"
    weights = np.ones((*interface.observation_space.shape, interface.action_space.n), np.float32)
    layers = [(weights, weights[0]), (np.eye(weights.shape[1], dtype=np.float32), weights[0])]
    NetworkPolicy(interface, layers, "tanh", "logits").save(path)
    whole, refusals = sa.load_policy(path)._layers, 0
    for damaged in flips(path.read_bytes()):
        path.write_bytes(damaged)
        try:
            np.testing.assert_equal(sa.load_policy(path)._layers, whole)
        except sa.InputError as error:
            assert str(path) in str(error)
            refusals += 1
    assert refusals > 100


def test_a_damaged_cache_entry_is_computed_again(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.CACHE_VARIABLE, str(tmp_path))
    arrays = {"a": np.arange(3)}
    cache.cached("test", 0, arrays.copy)
    (path,) = tmp_path.iterdir()
    monkeypatch.setattr(cache, "write_archive", lambda *_: None)
    for damaged in flips(path.read_bytes()):
        path.write_bytes(damaged)
        np.testing.assert_equal(cache.cached("test", 0, arrays.copy), arrays)


@pytest.mark.parametrize("text", ["[" * 100_000, "1" * 5000], ids=["deep", "long"])
def test_json_that_python_cannot_hold_is_named(tmp_path, text):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(sa.InputError, match=r"run\.json.*damaged JSON"):
        read_record(tmp_path / "run.json", "run")
