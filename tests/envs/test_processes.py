"""Promises that only another process can show."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import spectrum_arena as sa


def run_python(tmp_path, code, **options):
    script = tmp_path / "script.py"
    script.write_text(code)
    result = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=500, **options
    )
    assert result.returncode == 0, result.stderr
    return result


def test_ids_resolve_in_a_spawned_process(tmp_path):
    code = f"""
import multiprocessing, gymnasium

def first_observation(name):
    env = gymnasium.make(f"spectrum_arena:{{name}}-v0", opponents="naive")
    return env.reset(seed=0)[0].tolist()

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.map(first_observation, {sa.scenarios()}))
"""
    expected = [sa.gym_env(name).reset(seed=0)[0].tolist() for name in sa.scenarios()]
    assert run_python(tmp_path, code).stdout.strip() == str(expected)


def test_a_read_only_install_with_no_home_and_no_torch_works(tmp_path):
    package = tmp_path / "spectrum_arena"
    shutil.copytree(Path(sa.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in a folder's place blocks writing even for root.
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "blocked").touch()
    environment = {"HOME": str(tmp_path / "blocked" / "home"), "PATH": os.environ["PATH"]}
    code = f"""
import sys
sys.modules["torch"] = sys.modules["stable_baselines3"] = None
import spectrum_arena as sa
from spectrum_arena.cli import main

assert sa.__file__.startswith({str(package)!r})
print(sa.evaluate("hotspot-small", "expert", episodes=20).score)
try:
    main(["train", "hotspot-small"])
except SystemExit as stop:
    print(stop.code)
"""
    result = run_python(tmp_path, code, env=environment, cwd=tmp_path)
    assert result.stdout.split() == ["1.0", "2"]
    assert "Compiling" in result.stderr and "pip install '.[train]'" in result.stderr
