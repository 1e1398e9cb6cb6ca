"""What import-linter can't see: a model lives only in its folders, and the code stays plain."""

import ast
import re
from pathlib import Path

import pytest

import spectrum_arena as sa
from spectrum_arena._registration import MODELS

PACKAGE = Path(sa.__file__).parent
FAMILIES = {path.parent.name for path in PACKAGE.glob("catalogue/*/entry_points.txt")}
RE_EXPORTS = {("baselines", "smdp"): "hotspot", ("baselines", "portfolio"): "market"}


def family(parts):
    if parts[0] in ("envs", "baselines", "catalogue", "papers") and set(parts[1:2]) & FAMILIES:
        return parts[1]
    return RE_EXPORTS.get(tuple(parts[:2]))


def faults(module, source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name) and node.id in ("eval", "exec"):
            yield "runs text"
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for top, *parts in (f"{start}{alias.name}".split(".") for alias in node.names):
            trains = top in ("torch", "stable_baselines3", "sb3_contrib")
            if trains and module[0] in ("evaluation", "papers") and node.col_offset == 0:
                yield "needs torch"
            if top == "spectrum_arena" and (not parts or start == "spectrum_arena."):
                yield "imports the top package"
            elif top == "spectrum_arena" and family(parts) not in (None, family(module)):
                yield "imports a model"
    # The project itself is about "spectrum markets".
    words = re.sub(r"spectrum[ -]markets?|d-(?=pass)", lambda hit: hit[0][0], source.lower())
    names = "|".join(FAMILIES | set(MODELS))
    if family(module) is None and re.search(rf"(?<![a-z])({names})(?![a-z])", words):
        yield "names a model"


def test_the_package_keeps_the_rules():
    assert len(FAMILIES) >= 4
    for path in PACKAGE.rglob("*.py"):
        module = path.relative_to(PACKAGE).with_suffix("").parts
        assert list(faults(module, path.read_text(encoding="utf-8"))) == [], module


@pytest.mark.parametrize(
    ("module", "source", "fault"),
    [
        ("train.recipes", "if scenario.model == 'sps': pass", "names a model"),
        ("envs.views.gym", "HotspotScenario = MESH_LIMIT = 1", "names a model"),
        ("envs.mesh.sets", "from spectrum_arena.envs.market import x", "imports a model"),
        ("envs.views.sb3", "eval('{}')", "runs text"),
        ("evaluation.scores", "import torch", "needs torch"),
        ("cli.output", "from spectrum_arena import train", "imports the top package"),
    ],
)
def test_a_broken_rule_is_found(module, source, fault):
    assert fault in faults(tuple(module.split(".")), source)
