"""YAML 1.2 documents of settings, and `key=value` overrides of them."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from spectrum_arena._support.errors import InputError, TooLargeError
from spectrum_arena._support.files import read_text

MAX_BYTES = 256 << 10
MAX_VALUES = 100_000  # counted after aliases are expanded
GROUPED = r"[-+]?[1-9]\d{0,2}\.\d{3}"


class MaybeGrouped(float):
    """A number such as 100.000, whose point may group thousands. It keeps its spelling."""

    text: str


class _Constructor(SafeConstructor):
    def _float(self, node: Any) -> float:
        number = self.construct_yaml_float(node)
        if re.fullmatch(GROUPED, node.value):
            number = MaybeGrouped(number)
            number.text = node.value
        return number


_Constructor.yaml_constructors = SafeConstructor.yaml_constructors | {
    "tag:yaml.org,2002:float": _Constructor._float
}


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the file's settings, with keys trimmed and in lower case."""
    document = parse_yaml(read_text(path, MAX_BYTES), str(path))
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected lines of the form 'key: value'")
    return document


def parse_yaml(text: str, source: str) -> Any:
    # YAML forbids tabs in indentation; editors put them there, and at the ends of lines.
    """Return the text's one document, or None. Error messages start with `source`."""
    text = "\n".join(line.rstrip().expandtabs(2) for line in text.split("\n"))
    _refuse_decimal_commas_in_lists(text, source)
    try:
        reader = YAML(typ="safe", pure=True)
        reader.Constructor = _Constructor
        documents = [doc for doc in reader.load_all(text) if doc is not None]
        if len(documents) > 1:
            raise InputError(f"{source}: holds {len(documents)} documents; remove the '---' line")
        if not documents:
            return None
        return _tidy(documents[0], source, budget=iter(range(MAX_VALUES)))
    except MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = str(error.problem).split(" with value")[0]
        raise InputError(f"{source}{where}: {problem}") from None
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{source}: nested too deeply") from None
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(f"{source}: {str(error).splitlines()[0]}") from None


def _refuse_decimal_commas_in_lists(text: str, source: str) -> None:
    """Refuse a list such as `[0,5, 1,5]`, which YAML would read as four numbers."""
    for number, line in enumerate(text.split("\n"), start=1):
        for numbers in re.findall(r"\[[-\d, ]*\]", line.partition("#")[0]):
            if re.search(r"\d,\d", numbers) and ", " in numbers:
                raise InputError(
                    f"{source}, line {number}: {numbers:.40} may hold decimal commas; write "
                    "decimals with a point, and a space after every comma"
                )


def _tidy(node: Any, source: str, budget: Iterator[int]) -> Any:
    """Return a copy with trimmed, lower-case keys. Each value uses one item of `budget`."""
    if next(budget, None) is None:
        raise TooLargeError(f"{source}: more than {MAX_VALUES:,} values")
    if isinstance(node, list):
        return [_tidy(item, source, budget) for item in node]
    if not isinstance(node, dict):
        return node
    tidied = {}
    for key, value in node.items():
        name = str(key).strip().lower()
        if name in tidied:
            raise InputError(f'{source}: found duplicate key "{name}"')
        tidied[name] = _tidy(value, source, budget)
    return tidied


def to_yaml(document: Mapping[str, Any]) -> str:
    writer = YAML(typ="safe", pure=True)
    stream = io.StringIO()
    writer.default_flow_style = False
    writer.representer.sort_base_mapping_type_on_output = False
    writer.dump(dict(document), stream)
    return stream.getvalue()


def parse_assignments(assignments: Iterable[str], flag: str) -> dict[str, Any]:
    """Return assignments such as `["a=1", "b=[2, 3]"]` as a dict. The values are YAML."""
    parsed: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        key = key.strip().lower()
        if not equals or not key:
            raise InputError(f"{flag} {assignment}: write it as key=value")
        if key in parsed:
            raise InputError(f"{flag}: {key} is given twice")
        parsed[key] = parse_yaml(value, f"{flag} {key}")
    return parsed


def override(document: Any, key: str, value: Any) -> Any:
    """Return a copy of `document` with a new value at a dotted key, such as `classes.0.price`.

    `*` stands for every item of a list.
    """

    def replace(node: Any, parts: list[str]) -> Any:
        if not parts:
            return value
        part = parts[0]
        rest = parts[1:]
        if not isinstance(node, list | tuple):
            mapping = node if isinstance(node, dict) else {}
            return {**mapping, part: replace(mapping.get(part), rest)}
        places = [str(index) for index in range(len(node))]
        if part != "*" and part not in places:
            raise InputError(f"{key}: {part!r} must be * or a position from 0 to {len(node) - 1}")
        items = list(node)
        for index, place in enumerate(places):
            if part in ("*", place):
                items[index] = replace(items[index], rest)
        return items

    return replace(document, key.split("."))
