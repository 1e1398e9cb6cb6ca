"""The job runner, as a new caller would use it."""

from types import SimpleNamespace

import pytest

from spectrum_arena._support import user_code
from spectrum_arena._support.executors import Workers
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


def test_workers_get_the_functions_that_their_caller_registered(tmp_path, monkeypatch):
    monkeypatch.setattr(user_code, "_functions", {})
    user_code.Registry("rule").add("tripled", lambda number: 3 * number)

    def carry_out(job):
        return {"value": user_code.Registry("rule").get("tripled")(job.number)}

    batch = Batch(jobs_for(1, 2, 3), RecordStore(tmp_path, "values"))
    batch.run(carry_out, Workers(2), "")
    assert sorted(result["value"] for result in batch.results.values()) == [3, 6, 9]
