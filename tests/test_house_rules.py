"""Imports run one way."""

import ast
from pathlib import Path

import spectrum_arena as sa

PACKAGE = Path(sa.__file__).parent
LAYERS = ["_registration", "_support", "envs", "baselines", "agents", "catalogue", "train", "cli"]
FAMILIES = {
    "hotspot": "hotspot",
    "smdp": "hotspot",
    "market": "market",
    "portfolio": "market",
    "dpass": "dpass",
    "mesh": "mesh",
}


def imports():
    for path in PACKAGE.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("spectrum_arena."):
                for alias in node.names:
                    yield (
                        path.relative_to(PACKAGE).with_suffix("").parts,
                        [*node.module.split(".")[1:], alias.name],
                    )


def test_imports_run_one_way():
    for importer, imported in imports():
        assert LAYERS.index(imported[0]) <= LAYERS.index(importer[0]), importer
        assert (importer[0], imported[0]) != ("agents", "baselines"), importer


def test_no_model_imports_another_and_shared_code_imports_none():
    for importer, imported in imports():
        if importer[0] in ("envs", "baselines", "agents") and imported[1] in FAMILIES:
            assert FAMILIES.get(importer[1]) == FAMILIES[imported[1]], importer
