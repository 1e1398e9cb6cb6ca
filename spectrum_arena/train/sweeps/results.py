"""The result that a sweep keeps beside each run, and how it is checked when it is read."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.stored import read_record
from spectrum_arena.train.sweeps.plan import Job

RESULT_FILE, RESULT_KIND = "result.json", "spectrum-arena sweep result"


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
