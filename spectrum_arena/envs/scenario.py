"""The settings that every model shares."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from spectrum_arena._support.settings import AnyCase, Number, Settings, Whole
from spectrum_arena.envs.objectives import OBJECTIVES, ObjectiveSetting, weights_of

MAX_CYCLES = 1_000_000_000
Cycles = Annotated[Whole, Field(ge=1, le=MAX_CYCLES)]
BaselineName = Annotated[str, AnyCase]


class OmittedAtDefault:
    """This marks a key that a released scenario gained, as in `Annotated[bool, OmittedAtDefault]`.

    A dump leaves the key out at its default, so digests that were stored without it still match.
    """


class NotInSuites:
    """This marks a key that changes the game in a way that the benchmark's suites refuse."""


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
    objective: Annotated[ObjectiveSetting, OmittedAtDefault, NotInSuites] = None
    """Your own reward: weights on `reward` and the infos, or a registered function's name."""

    @model_serializer(mode="wrap")
    def _dump(self, dump_all: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the keys that are marked `OmittedAtDefault`, if they are at their defaults."""
        settings: dict[str, Any] = dump_all(self)
        for key, field in type(self).model_fields.items():
            if OmittedAtDefault in field.metadata and getattr(self, key) == field.default:
                settings.pop(key, None)
        return settings

    @property
    def has_objective(self) -> bool:
        """Whether the user has replaced the model's reward."""
        # A model from before this key may have a setting of its own by the same name.
        is_our_key = NotInSuites in type(self).model_fields["objective"].metadata
        return is_our_key and self.objective is not None

    @property
    def objective_weights(self) -> dict[str, float] | None:
        """The weights on "reward" and on infos, or None if the objective is a function."""
        return weights_of(self.objective if self.has_objective else None)

    def without_objective(self) -> Self:
        """Return the same scenario with the model's own reward."""
        return self.model_copy(update={"objective": None}) if self.has_objective else self

    def registered_code(self) -> dict[str, str]:
        """Return a digest of each registered function that the scenario names, by its key."""
        if self.has_objective and isinstance(self.objective, str):
            return {"objective": OBJECTIVES.fingerprint(self.objective)}
        return {}

    def keys_not_in_suites(self) -> list[str]:
        """Name the keys that are set here, and that the benchmark's suites refuse."""
        keys = []
        for key, field in type(self).model_fields.items():
            if NotInSuites in field.metadata and getattr(self, key) != field.default:
                keys.append(key)
        return keys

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
