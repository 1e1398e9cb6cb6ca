"""What a scenario says of itself, for `list`, `describe` and the manual's tables."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from gymnasium.spaces import Box, Discrete
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from spectrum_arena.catalogue.answers import tracks_of
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.catalogue.policies import names_of_baselines
from spectrum_arena.envs import Scenario
from spectrum_arena.envs.interface import ActionSpace, Field

Row = dict[str, Any]


def outline(scenario: Scenario) -> Row:
    interface = interface_of(scenario)
    return {
        "name": scenario.name,
        "description": scenario.description,
        "model": scenario.model,
        "agents": list(interface.agents),
        "observation_space": _space_text(interface.observation_space),
        "action_space": _space_text(interface.action_space),
        "baselines": names_of_baselines(scenario),
        "expert": scenario.expert,
        "expert_label": model_of(scenario).labels(scenario).get(scenario.expert),
        "naive": scenario.naive,
    }


def description(scenario: Scenario) -> Row:
    interface = interface_of(scenario)
    return outline(scenario) | {
        "observation_fields": [_field_row(field) for field in interface.fields],
        "action_fields": [_field_row(field) for field in interface.action_fields],
        "reward": interface.reward,
        "infos": list(interface.info_keys),
        "tracks": tracks_of(scenario),
        "settings": [row for _, row in settings(type(scenario), [scenario])],
    }


def settings(
    kind: type[BaseModel], groups: Sequence[BaseModel] = (), prefix: str = ""
) -> Iterator[tuple[type[BaseModel], Row]]:
    """Each setting, nested ones too, with the class that gives its meaning.

    Under a key with `*`, the value lists those of all `groups`.
    """
    bases = [base for base in kind.__mro__ if issubclass(base, BaseModel)]
    for name, field in kind.model_fields.items():
        # A class that only changes a default keeps its parent's meaning.
        said = {
            each.description: base
            for base in bases
            if (each := base.model_fields.get(name)) and each.description
        }
        meaning, values = next(iter(said), ""), [getattr(group, name) for group in groups]
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        value = values if "*" in prefix else next(iter(values), None)
        row = {"key": prefix + name, "value": value, "default": default}
        row |= {"required": field.is_required(), "meaning": meaning}
        yield said.get(meaning, kind), {key: _as_json(entry) for key, entry in row.items()}
        items = [item for own in values for item in (own if type(own) in (tuple, list) else [own])]
        for inner, path in _nested(field.annotation):
            given = [item for item in items if isinstance(item, inner)]
            yield from settings(inner, given, f"{prefix}{name}.{path}")


def _as_json(value: Any) -> Any:
    """Groups of settings dump themselves, as older pydantic builds their serialisers only then."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", by_alias=True)
    if isinstance(value, tuple | list):
        return [_as_json(item) for item in value]
    return to_jsonable_python(value, serialize_unknown=True)


def _nested(annotation: Any, path: str = "") -> Iterator[tuple[type[BaseModel], str]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation, path
    listed = getattr(annotation, "__origin__", None) in (tuple, list)
    for inner in get_args(annotation):
        yield from _nested(inner, "*." if listed else path)


def _field_row(field: Field) -> Row:
    place = field.place
    start, stop = (place.start, place.stop) if isinstance(place, slice) else (place, place + 1)
    return {"name": field.name, "start": int(start), "stop": int(stop), "meaning": field.meaning}


def place_text(field: Row) -> str:
    start, stop = field["start"], field["stop"]
    return str(start) if stop == start + 1 else f"{start}:{stop}"


def value_text(value: Any) -> str:
    """As in YAML. A group's values have rows of their own."""
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return "{...}"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value) or '""'


def _space_text(space: ActionSpace) -> str:
    if isinstance(space, Box):
        return f"Box({', '.join(map(str, space.shape))})"
    if isinstance(space, Discrete):
        return f"Discrete({space.n})"
    counts = space.nvec.tolist()
    alike = counts == counts[:1] * len(counts)
    return f"MultiDiscrete({f'{counts[:1]} * {len(counts)}' if alike else counts})"
