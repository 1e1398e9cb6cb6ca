"""What `make test` installs is pinned, and torch can come from another index."""

import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PINS = {
    canonicalize_name(name): version
    for name, version in re.findall(r"^(.+)==(.+)$", (ROOT / "constraints.txt").read_text(), re.M)
}
# The pins are for this platform and Python, whichever runs the test.
PINNED_FOR = {
    "sys_platform": "linux",
    "platform_system": "Linux",
    "os_name": "posix",
    "python_version": "3.11",
    "python_full_version": "3.11.7",
}


def needs(requirement):
    """Its requirements, if the pinned build is installed. Torch's CUDA build has further ones."""
    try:
        installed = metadata.distribution(requirement.name)
    except metadata.PackageNotFoundError:
        return []
    pin = PINS.get(canonicalize_name(requirement.name))
    if installed.version != (f"{pin}+cpu" if requirement.name == "torch" else pin):
        return []
    extras = [PINNED_FOR | {"extra": extra} for extra in ("", *requirement.extras)]
    return [
        each
        for each in map(Requirement, installed.requires or [])
        if each.marker is None or any(map(each.marker.evaluate, extras))
    ]


def test_everything_that_the_extras_need_is_pinned():
    extras = PROJECT["optional-dependencies"]
    asked = [line for extra in ("train", "cluster", "test", "peers") for line in extras[extra]]
    waiting, found = set(map(Requirement, PROJECT["dependencies"] + asked)), set()
    while waiting:
        found.add(requirement := waiting.pop())
        waiting |= set(needs(requirement)) - found
    assert {canonicalize_name(each.name) for each in found} - set(PINS) == set()
    assert [
        each for each in found if PINS[canonicalize_name(each.name)] not in each.specifier
    ] == []


def test_the_oldest_versions_are_the_lower_bounds_of_all_the_dependencies():
    script = ROOT / "scripts" / "lowest_versions.py"
    pins = subprocess.check_output([sys.executable, script], text=True).split()
    bounds = [
        f"{requirement.name}=={bound.version}"
        for requirement in map(Requirement, PROJECT["dependencies"])
        for bound in requirement.specifier
        if bound.operator == ">="
    ]
    assert pins == bounds and len(pins) == len(PROJECT["dependencies"])


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("target", ["install", "test-integrations"])
def test_torch_comes_first_from_the_index_that_is_named(target):
    def installs(index):
        command = ["make", "--dry-run", "--always-make", target, f"TORCH_INDEX={index}"]
        printed = subprocess.check_output(command, cwd=ROOT, text=True).replace("\\\n", "")
        return [line for line in printed.splitlines() if "pip install" in line]

    first, *rest = installs("file:///wheels")
    assert first.endswith(f'--index-url "file:///wheels" torch=={PINS["torch"]}')
    assert rest == installs("")
