"""The values that a study varies, and the scenario at each combination of them."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.settings import without_numpy
from spectrum_arena.catalogue.loading import Source, load_relative
from spectrum_arena.envs import Scenario

MAX_POINTS = 1000
COLUMNS = ("policy", "metric", "mean", "low", "high", "unit", "method", "broken_limits")


@dataclass(frozen=True)
class Point:
    """One value for each varied key, and the scenario that they give."""

    values: dict[str, Any]
    scenario: Scenario

    def __str__(self) -> str:
        return ", ".join(f"{key}={spell(value)}" for key, value in self.values.items())


def points_of(
    source: Source,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any],
    folder: Path = Path(),
) -> list[Point]:
    """Load the scenario at every combination of values. Paths start from `folder`."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("vary needs a setting and its values, such as {'load': [0.5, 1, 2]}")
    axes = {key: _checked_values(key, values) for key, values in vary.items()}
    if repeated := sorted(axes.keys() & overrides.keys()):
        raise InputError(f"{repeated[0]} is both set and varied; leave out one")
    count = math.prod(map(len, axes.values()))
    if count > MAX_POINTS:
        raise TooLargeError(f"{count:,} combinations of values is past the limit of {MAX_POINTS:,}")
    points = []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        points.append(Point(values, load_relative(source, {**overrides, **values}, folder)))
    return points


def spell(value: Any) -> str:
    """Return a setting's value as a user would type it."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spell, value))}]"
    return str(value)


def is_number(value: Any) -> bool:
    """Say whether a value has a place on an axis, which a truth value has not."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def _checked_values(key: str, values: Iterable[Any]) -> list[Any]:
    if not isinstance(key, str) or key in COLUMNS:
        raise InputError(f"vary: {key!r} can't be varied; name one of the scenario's settings")
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"vary: {key} needs a list of values, not {values!r}")
    listed = [without_numpy(value) for value in values]
    if not listed:
        raise InputError(f"vary: {key} has no values")
    spelled = [spell(value) for value in listed]
    for place, text in enumerate(spelled):
        if text in spelled[:place]:
            raise InputError(f"vary: {key} has the value {text} twice")
    return listed
