"""What can be sent to a local worker, and what is kept of its results."""

import json
import os
import threading

import pytest

import spectrum_arena as sa
from spectrum_arena._support.executors import Workers, execute
from spectrum_arena.benchmark import driver

CELL = """
class Odd(Exception):
    def __init__(self, first, second):
        super().__init__(first + second)

def work(job):
    if job == "raise":
        raise Odd("a", "b")
    return os._exit(1) if job == "die" else job * FACTOR
"""


def test_a_notebooks_function_runs_on_workers_and_its_faults_are_explained():
    notebook = {"__name__": "__main__", "os": os, "FACTOR": 3}
    exec(CELL, notebook)
    endings = dict(execute(notebook["work"], [2, "raise", "die"], Workers(2), ""))
    assert endings[2] == 6
    assert str(endings["raise"]) == "Odd: ab"
    assert "workers=1" in str(endings["die"])


def test_a_function_that_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(sa.InputError, match="can't be sent to a worker"):
        sa.benchmark(lambda _: lock and "naive", scenarios="dpass-paper", quick=True, workers=2)


def test_a_piece_with_a_mistyped_field_is_played_again(tmp_path, monkeypatch):
    conclude = driver._conclude  # figures take most of the time
    monkeypatch.setattr(driver, "_conclude", lambda *given: conclude(*given[:-1], None))
    first = sa.benchmark("naive", tmp_path, scenarios="dpass-paper", quick=True)
    path = min((tmp_path / "pieces").iterdir())
    path.write_text(json.dumps(json.loads(path.read_text()) | {"returns": "lost"}))
    again = sa.benchmark("naive", tmp_path, scenarios="dpass-paper", quick=True)
    assert again.ran == 1 and again.rows == first.rows
