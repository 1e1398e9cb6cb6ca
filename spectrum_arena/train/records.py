"""What the fields of a run's `run.json` must be, so that damage is named where it is read."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, PositiveInt, ValidationError

from spectrum_arena._support.errors import InputError


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, extra="allow")


class _CurvePoint(_Strict):
    __pydantic_extra__: dict[str, float | None]

    steps: NonNegativeInt
    mean: float | None
    low: float | None
    high: float | None


class RunRecord(_Strict):
    """The fields of a `Run`. A figure that was not finite is stored as null."""

    algorithm: str
    seed: NonNegativeInt
    opponents: str
    settings: dict[str, Any]
    target_steps: NonNegativeInt
    curve_episodes: PositiveInt
    steps: NonNegativeInt = 0
    seconds: float = 0.0
    resumes: NonNegativeInt = 0
    cloned_from: str | None = None
    versions: dict[str, str] = {}
    baseline_returns: dict[str, float | None] = {}
    curve: list[_CurvePoint] = []
    track: str | None = None
    kept_step: NonNegativeInt | None = None
    seat: NonNegativeInt = 0
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    digests: dict[str, str] = {}


class ResumedSettings(_Strict):
    """The settings that resuming reads. SB3's own file holds the others."""

    slots: PositiveInt
    learning_rate: float
    gamma: float = 0.99
    ent_coef: float | str = 0.0
    group_size: PositiveInt = 1
    learners: PositiveInt | None = None
    reward_sharing: float = 0.0
    train_on: dict[str, Any] = {}
    keep_limits: bool | float = False
    centre_rewards: bool | float = False
    falling_entropy: bool | float = False
    randomised: bool | float = False


def check_fields(shape: type[BaseModel], values: dict[str, Any], path: Path) -> None:
    """Raise an `InputError` that names the file and the first field that doesn't fit `shape`."""
    try:
        shape.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path}: damaged ({field}: {fault['msg']})") from None
