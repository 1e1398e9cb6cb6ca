"""The job runner, as a new caller would use it."""

import os
from functools import partial
from types import SimpleNamespace

import pytest

from spectrum_arena._support.executors import Setup, Workers
from spectrum_arena._support.jobs import Batch, RecordStore


def jobs_for(*numbers):
    return [SimpleNamespace(key=str(number), number=number) for number in numbers]


def invert(job):
    return {"inverse": 1 / job.number}


def test_only_missing_damaged_and_failed_jobs_are_done_again(tmp_path):
    store = RecordStore(tmp_path, "inverses")
    first = Batch(jobs_for(1, 0, 2, 2, 4), store)
    first.run(invert, Workers(), "", keep_going=True)
    assert len(first.missing) == 4 and list(first.errors) == ["0"]
    (tmp_path / "2.json").write_text("{")
    second = Batch(jobs_for(1, 2, 4, 5, 0), store)
    assert [job.number for job in second.missing] == [2, 5, 0]
    with pytest.raises(ZeroDivisionError):
        second.run(invert, Workers(), "")
    inverses = {key: result["inverse"] for key, result in second.results.items()}
    assert inverses == {"1": 1, "2": 0.5, "4": 0.25, "5": 0.2}


def test_each_worker_is_set_up_once_before_its_jobs(tmp_path):
    def set_up(mark):
        os.environ["SETUPS"] = os.environ.get("SETUPS", "") + mark

    batch = Batch(jobs_for(1, 2, 3), RecordStore(tmp_path, "setups"))
    workers = Workers(2, setup=Setup(partial(set_up, "x")))
    batch.run(lambda job: {"seen": os.environ["SETUPS"]}, workers, "")
    assert [result["seen"] for result in batch.results.values()] == ["x"] * 3
