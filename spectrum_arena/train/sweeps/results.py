"""Keeps a sweep's runs on disk, each with a result that is checked when it is read."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from spectrum_arena._support.errors import InputError, warn
from spectrum_arena._support.files import PARTIAL, write_files
from spectrum_arena._support.stored import read_record
from spectrum_arena.train.runs import load_run
from spectrum_arena.train.sweeps.plan import Job

EARNINGS = ("objective", "profit")  # the figures that a report leads with, where there are any
RESULT_FILE = "result.json"
RESULT_KIND = "spectrum-arena sweep result"


class _Result(BaseModel):
    """A run's result. Whatever a subclass doesn't name is a number, such as a model's metric."""

    model_config = ConfigDict(strict=True, extra="allow")
    __pydantic_extra__: dict[str, float | bool | None]

    steps: int


class _ScoreResult(_Result):
    mean_return: float = Field(alias="return")
    naive_return: float
    expert_return: float | None
    score: float | None
    exact_score: float | None
    broken_limits: str


class _SkillResult(_Result):
    measure: str
    value: float
    skill: float | None
    floor: float
    ceiling: float
    why_no_skill: str | None
    is_lower_bound: bool
    broken_limits: str


def read_result(run_folder: Path, job: Job) -> dict[str, Any]:
    """Return the job's stored result. If it is damaged, an `InputError` names the file."""
    path = run_folder / RESULT_FILE
    result = read_record(path, RESULT_KIND)
    form: type[_Result] = _Result
    if job.is_scored:
        form = _SkillResult if job.track else _ScoreResult
    try:
        form.model_validate(result)
    except ValidationError as error:
        field = error.errors()[0]["loc"][0]
        raise InputError(f"{path}: damaged, as {field} is missing or of the wrong type") from None
    return result


@dataclass(frozen=True)
class RunStore:
    """The job runner's store for training: a run folder for each job, within `folder`."""

    folder: Path

    def read(self, job: Job) -> dict[str, Any] | None:
        """Return the job's result, or None if it has none. A damaged run gets a warning."""
        run_folder = self.folder / job.key
        if not (run_folder / RESULT_FILE).exists():
            return None
        try:
            result = read_result(run_folder, job)
            load_run(run_folder)
        except InputError as error:
            warn(f"{error}; that run is trained again")
            return None
        return result

    def write(self, job: Job, output: dict[str, bytes]) -> dict[str, Any]:
        """Write a run's files, so that its folder appears whole or not at all."""
        run_folder = self.folder / job.key
        scratch = self.folder / f"{PARTIAL}{job.key}"
        write_files(scratch, output)
        if run_folder.exists():  # its result was deleted or damaged
            shutil.rmtree(run_folder)
        scratch.rename(run_folder)
        return read_result(run_folder, job)
