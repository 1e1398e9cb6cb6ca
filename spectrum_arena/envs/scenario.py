"""The settings that every model shares."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from spectrum_arena._support.settings import AnyCase, Number, Settings, Whole

MAX_CYCLES = 1_000_000_000
Cycles = Annotated[Whole, Field(ge=1, le=MAX_CYCLES)]
BaselineName = Annotated[str, AnyCase]


class OmittedAtDefault:
    """This marks a key that a released scenario gained, as in `Annotated[bool, OmittedAtDefault]`.

    A dump leaves the key out at its default, so digests that were stored without it still match.
    """


Load = Annotated[Number, Field(ge=1e-3, le=1e3), OmittedAtDefault]


class Scenario(Settings):
    """A frozen, validated description of one environment. Each model adds its own keys."""

    model: str
    """The model whose rules apply."""
    name: Annotated[str, Field(max_length=200)] = ""
    """What results call it; by default, the file's name."""
    description: Annotated[str, Field(max_length=2000)] = ""
    """A line for `list`."""
    max_cycles: Cycles = 100
    """The steps after which an episode is truncated."""
    expert: BaselineName = "random"
    """The baseline that scores 1."""
    naive: BaselineName = "random"
    """The baseline that scores 0."""

    @model_serializer(mode="wrap")
    def _dump(self, dump_all: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the keys that are marked `OmittedAtDefault`, if they are at their defaults."""
        settings: dict[str, Any] = dump_all(self)
        for key, field in type(self).model_fields.items():
            if OmittedAtDefault in field.metadata and getattr(self, key) == field.default:
                settings.pop(key, None)
        return settings

    def for_evaluation(self) -> Self:
        """Return the scenario in which a policy trained on this one is scored."""
        return self

    def for_training(self) -> Self:
        """Undo `for_evaluation`, for whatever is tuned on the scenario."""
        return self

    @property
    def data_files(self) -> dict[str, Path]:
        """The files that the scenario reads, by key."""
        return {key: value for key, value in self if isinstance(value, Path)}

    def restated(self) -> dict[str, Any]:
        """Return the settings from which to make another scenario, with some of them changed."""
        return self.model_dump()

    def portable(self) -> tuple[Self, dict[str, bytes]]:
        """Return a scenario that reads copies of its data, and those copies by relative path."""
        names = {key: f"data/{key}{path.suffix}" for key, path in self.data_files.items()}
        copies = {names[key]: path.read_bytes() for key, path in self.data_files.items()}
        return self.model_copy(update={key: Path(names[key]) for key in names}), copies

    @property
    def limits(self) -> dict[str, float]:
        """The most that each limited metric may be."""
        return {}
