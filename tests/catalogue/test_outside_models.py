"""The example package, installed by pip away from ours, as another process sees it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "new_model"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("site")
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    python(folder, "-m", "pip", "install", *offline, "--target", folder, EXAMPLE)
    return folder


def python(site, *arguments):
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def command(site, *arguments):
    return json.loads(python(site, "-m", "spectrum_arena", *arguments, "--json").stdout)


def test_it_is_imported_only_when_used_conforms_and_earns_its_closed_form(site):
    code = """
import sys, gymnasium, spectrum_arena as sa
assert not {"random_access", "numba", "pydantic"} & set(sys.modules)
assert gymnasium.make("access-crowded-v0").action_space.n == 4
print(sa.evaluate("access-crowded", "expert", episodes=400).mean)
assert "torch" not in sys.modules
assert len(sa.check_conformance("access-crowded")) >= 13
"""
    # The best of four gains averages 0.8, and each of three rivals misses it 3 times in 4.
    earned = float(python(site, "-c", code).stdout.split()[0])
    assert earned == pytest.approx(100 * 0.8 * 0.75**3, rel=0.02)


def test_a_sweeps_workers_train_it_with_its_own_recipe(site, tmp_path, sb3):
    (tmp_path / "sweep.yaml").write_text("scenarios: access-crowded\nseeds: [0]\n")
    (row,) = command(site, "sweep", tmp_path / "sweep.yaml", "--out", tmp_path / "out")["rows"]
    run = json.loads((tmp_path / "out" / row["run"] / "run.json").read_text())
    assert (run["target_steps"], run["settings"]["gamma"]) == (80_000, 0) and row["score"] > 0.8


def test_it_is_listed_beside_a_package_that_is_broken(site, tmp_path):
    for name, text in {
        "broken-1.dist-info/entry_points.txt": "[spectrum_arena.models]\n"
        "crashing = broken:MODEL\nmarket = broken:MODEL\nabsent = nowhere:MODEL\n",
        "broken/__init__.py": "1 / 0",
        "broken/scenarios/crashing-small.yaml": "model: crashing",
        "broken/scenarios/market-small.yaml": "model: crashing",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    done = python(f"{site}{os.pathsep}{tmp_path}", "-m", "spectrum_arena", "list", "--json")
    models = {row["name"]: row["model"] for row in json.loads(done.stdout)["scenarios"]}
    assert (models["access-crowded"], models["market-small"]) == ("access", "market")
    for cause in ("ZeroDivisionError", "another has its name", "another scenario", "not installed"):
        assert cause in done.stderr
