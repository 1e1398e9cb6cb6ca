"""What a scenario says of itself, for `list`, `describe` and the manual's tables."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from gymnasium.spaces import Box, Discrete
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from spectrum_arena.catalogue.answers import Answers, tracks_of
from spectrum_arena.catalogue.model import interface_of, model_of
from spectrum_arena.catalogue.policies import names_of_baselines
from spectrum_arena.envs import Metric, Scenario
from spectrum_arena.envs.interface import ActionSpace, Field
from spectrum_arena.envs.objectives import OBJECTIVE

Row = dict[str, Any]


def outline(scenario: Scenario) -> Row:
    """Return the agents, spaces and baselines that `list` shows."""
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
        "expert_label": Answers(scenario).label(scenario.expert),
        "naive": scenario.naive,
    }


def description(scenario: Scenario) -> Row:
    """Return all that `describe` shows."""
    interface = interface_of(scenario)
    return outline(scenario) | {
        "observation_fields": [_field_row(field) for field in interface.fields],
        "action_fields": [_field_row(field) for field in interface.action_fields],
        "reward": interface.reward,
        "infos": list(interface.info_keys),
        "metrics": [
            {"name": name, **each._asdict()} for name, each in metrics_of(scenario).items()
        ],
        "tracks": tracks_of(scenario),
        "settings": [row for _, row in settings(type(scenario), [scenario])],
    }


def metrics_of(scenario: Scenario) -> dict[str, Metric]:
    """Return the unit and the meaning of each metric, simulated or exact, by its name.

    An outside model may report metrics that it doesn't declare, and those are missing here.
    """
    metrics = model_of(scenario).simulator.metrics_for(scenario)
    if not scenario.has_objective:
        return metrics
    unit = "per unit time" if "elapsed" in interface_of(scenario).info_keys else "per episode"
    return {OBJECTIVE: Metric(unit, "What the agent earns of your own objective."), **metrics}


def settings(
    kind: type[BaseModel], groups: Sequence[BaseModel] = (), prefix: str = ""
) -> Iterator[tuple[type[BaseModel], Row]]:
    """Yield a row for each setting, nested ones too, with the class that gives its meaning.

    `groups` are instances of `kind`. Under a key with `*`, the value lists those of all of them.
    """
    for name, field in kind.model_fields.items():
        owner, meaning = _meaning_of(kind, name)
        values = [getattr(group, name) for group in groups]
        if name == OBJECTIVE:  # its weights are kept as pairs, and written as a mapping
            values = [group.model_dump().get(name) for group in groups]
        row: Row = {"key": prefix + name, "value": values, "default": None}
        if "*" not in prefix:
            row["value"] = values[0] if values else None
        if not field.is_required():
            row["default"] = field.get_default(call_default_factory=True)
        row |= {"required": field.is_required(), "meaning": meaning}
        yield owner, {key: _as_json(entry) for key, entry in row.items()}

        items: list[Any] = []
        for value in values:
            items += value if type(value) in (tuple, list) else [value]
        for inner, path in _nested(field.annotation):
            inner_groups = [item for item in items if isinstance(item, inner)]
            yield from settings(inner, inner_groups, f"{prefix}{name}.{path}")


def _meaning_of(kind: type[BaseModel], name: str) -> tuple[type[BaseModel], str]:
    """Return the class that first gave a setting its meaning, and that meaning.

    A class that only changes a default keeps its parent's meaning.
    """
    owner = kind
    meaning = ""
    for base in kind.__mro__:
        if not issubclass(base, BaseModel) or name not in base.model_fields:
            continue
        description = base.model_fields[name].description
        if description and meaning in ("", description):
            owner = base
            meaning = description
    return owner, meaning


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
    if not isinstance(place, slice):
        place = slice(place, place + 1)
    span = {"start": int(place.start), "stop": int(place.stop)}
    return {"name": field.name, **span, "meaning": field.meaning}


def place_text(field: Row) -> str:
    """Write a field's place as an index or a slice."""
    if field["stop"] == field["start"] + 1:
        return str(field["start"])
    return f"{field['start']}:{field['stop']}"


def fold_metrics(rows: Sequence[Row]) -> list[Row]:
    """Return the metrics' rows, with those that differ only in a number folded into one.

    `blocking_0` and `blocking_1` become `blocking_k`.
    """
    folded: dict[tuple[str, ...], Row] = {}
    for row in rows:
        stem, _, number = row["name"].rpartition("_")
        general = row
        if stem and number.isdigit():
            meaning = re.sub(rf"\b{number}\b", "k", row["meaning"])
            if meaning != row["meaning"]:
                general = row | {"name": f"{stem}_k", "meaning": meaning}
        folded[tuple(general.values())] = general
    return list(folded.values())


def value_text(value: Any) -> str:
    """Write a setting's value as YAML would. A group's values have rows of their own."""
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return "{...}"
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value) or '""'


def _space_text(space: ActionSpace) -> str:
    if isinstance(space, Box):
        return f"Box({', '.join(map(str, space.shape))})"
    if isinstance(space, Discrete):
        return f"Discrete({space.n})"
    counts = space.nvec.tolist()
    if len(set(counts)) == 1:
        return f"MultiDiscrete([{counts[0]}] * {len(counts)})"
    return f"MultiDiscrete({counts})"
