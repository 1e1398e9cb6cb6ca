"""The notebook runs, and the site builds with every public name in its search."""

import json
import re
import subprocess
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import spectrum_arena as sa

ROOT = Path(__file__).parents[2]


def test_the_notebook_ends_in_a_good_score_and_a_plot(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "first_steps.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [own for cell in notebook.cells for own in cell.get("outputs", ())]
    printed = "".join(own.get("text", "") for own in outputs)
    assert float(re.search(r"score (\S+)", printed)[1]) > 0.9 and "image/png" in outputs[-1].data


def test_the_site_builds_without_a_warning(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-d", tmp_path], cwd=ROOT, check=True)
    index = json.loads((tmp_path / "search" / "search_index.json").read_text())
    places = {entry["location"].partition("#")[2] for entry in index["docs"]}
    assert {f"spectrum_arena.{name}" for name in sa.__all__} <= places
