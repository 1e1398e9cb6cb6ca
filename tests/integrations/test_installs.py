"""Run by `make test-integrations`: the package as users install it, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    (built,) = folder.glob("*.whl")
    with zipfile.ZipFile(built) as contents:
        tops = {name.split("/")[0] for name in contents.namelist()}
    assert {name for name in tops if not name.endswith(".dist-info")} == {"spectrum_arena"}
    return built


@pytest.mark.parametrize(
    "source", [wheel, lambda folder: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"]
)
def test_the_main_job_runs_from_an_install(source, tmp_path):
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source(tmp_path))
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in run(
        sys.executable, "-c", "import spectrum_arena as sa; print(sa.__file__)", **away
    )
    command = site / "bin" / "spectrum-arena"
    run(
        command,
        "train",
        "hotspot-busy",
        "--recipe",
        "short",
        "--steps",
        "100000",
        "--out",
        "a",
        **away,
    )
    policies = json.loads(run(command, "evaluate", "a", "--json", **away))["policies"]
    assert policies["learner"]["exact_score"] > 0.6 and policies["pretrained"]["exact_score"] > 0.95
    assert (tmp_path / "a" / "report.html").exists()
    if source is wheel:
        shutil.copy(ROOT / "examples" / "benchmark_policy.py", tmp_path / "mine.py")
        printed = run(
            command, "benchmark", "--policy", "mine:make", "--quick", "--out", "b", **away
        )
        assert (
            "smoke test" in printed and "mine:make &" in (tmp_path / "b" / "table.tex").read_text()
        )
