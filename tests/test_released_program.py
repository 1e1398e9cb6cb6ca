"""A program written for release 2444ebc still runs, and finds what it found there."""

import json
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("released") / "2444ebc"
RECORDED = json.loads((FOLDER / "figures.json").read_text())
NEED_TORCH = ("own recipe", "keys of a sweep")


@pytest.fixture(scope="module")
def parts():
    return runpy.run_path(str(FOLDER / "program.py"))["PARTS"]


def losses(found, recorded, place=""):
    """Where `found` lacks or changes what was recorded. It may have further keys and names."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        lost = [f"{place}/{key} is missing" for key in recorded if key not in found]
        for key in recorded.keys() & found.keys():
            lost += losses(found[key], recorded[key], f"{place}/{key}")
        return lost
    if isinstance(recorded, list) and recorded and isinstance(recorded[0], str):
        return [f"{place}/{name} is missing" for name in recorded if name not in found]
    expected = recorded
    if isinstance(recorded, float | list):
        expected = pytest.approx(recorded, rel=1e-4, abs=1e-9)
    return [] if found == expected else [f"{place} is {found}, and was {recorded}"]


@pytest.mark.parametrize("name", RECORDED)
def test_a_part_of_the_program_finds_what_it_found(name, parts):
    if name in NEED_TORCH:
        pytest.importorskip("stable_baselines3")
    found = json.loads(json.dumps(parts[name]()))
    assert losses(found, RECORDED[name]) == []


@pytest.mark.parametrize(
    "change", [{"skill": 0.51}, {"skill": None}, {"exact": {}}, {"keys": ["low"]}, {"exact": None}]
)
def test_a_loss_is_noticed_and_an_addition_is_not(change):
    recorded = {"skill": 0.5, "exact": {"floor": True}, "keys": ["low", "high"]}
    assert not losses(recorded | {"keys": ["low", "mean", "high"], "method": "exact"}, recorded)
    assert losses(recorded | change, recorded)
