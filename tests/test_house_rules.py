"""Imports run one way, and a model lives only in the folders of its own name."""

import ast
import re
from pathlib import Path

import pytest

import spectrum_arena as sa
from spectrum_arena._registration import MODELS

PACKAGE = Path(sa.__file__).parent
LAYERS = [
    *("_version", "_support", "_registration", "measurements", "envs", "baselines", "agents"),
    *("catalogue", "evaluation", "integrations", "papers", "train", "cli", "__init__", "__main__"),
]
FAMILIES = {path.parent.name for path in PACKAGE.glob("catalogue/*/entry_points.txt")}
RE_EXPORTS = {("baselines", "smdp"): "hotspot", ("baselines", "portfolio"): "market"}
SOURCES = {
    path.relative_to(PACKAGE).with_suffix("").parts: path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
}


def family(parts):
    if parts[0] in ("envs", "baselines", "catalogue", "papers") and set(parts[1:2]) & FAMILIES:
        return parts[1]
    return RE_EXPORTS.get(tuple(parts[:2]))


def faults(module, source):
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        if getattr(node, "level", 0):
            yield "imports relatively"
            continue
        start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for top, *parts in (f"{start}{alias.name}".split(".") for alias in node.names):
            trains = top in ("torch", "stable_baselines3", "sb3_contrib")
            if trains and module[0] in ("evaluation", "papers") and node.col_offset == 0:
                yield "needs torch"
            if top != "spectrum_arena":
                continue
            if not parts or start == "spectrum_arena.":
                yield "imports the top package"
            elif LAYERS.index(parts[0]) > LAYERS.index(module[0]) or (
                (module[0], parts[0]) == ("agents", "baselines")
            ):
                yield "imports upward"
            elif family(parts) not in (None, family(module)):
                yield "imports a model"
    # The project itself is about "spectrum markets".
    words = re.sub(r"spectrum[ -]markets?|d-(?=pass)", lambda hit: hit[0][0], source.lower())
    names = "|".join(FAMILIES | set(MODELS))
    if family(module) is None and re.search(rf"(?<![a-z])({names})(?![a-z])", words):
        yield "names a model"


def test_the_package_keeps_the_rules():
    assert len(FAMILIES) >= 4
    found = {module: set(faults(module, source)) for module, source in SOURCES.items()}
    assert {module: own for module, own in found.items() if own} == {}


@pytest.mark.parametrize(
    ("module", "source", "fault"),
    [
        ("train.recipes", "if scenario.model == 'sps': pass", "names a model"),
        ("envs.views.gym", "HotspotScenario = MESH_LIMIT = 1", "names a model"),
        ("envs.mesh.sets", "from spectrum_arena.envs.market import x", "imports a model"),
        ("agents.team", "from spectrum_arena.baselines import smdp", "imports upward"),
        ("evaluation.scores", "import spectrum_arena.train", "imports upward"),
        ("evaluation.scores", "import torch", "needs torch"),
        ("cli.output", "from spectrum_arena import train", "imports the top package"),
    ],
)
def test_a_broken_rule_is_found(module, source, fault):
    assert fault in faults(tuple(module.split(".")), source)
