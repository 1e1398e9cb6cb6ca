"""A digest of a user's code, for the key of whatever is kept of its results."""

import hashlib
import inspect
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_PLAIN = (str, bytes, int, float, PurePath, type(None))


def is_library(module_name: str) -> bool:
    """Return whether a module is Python's, ours or installed, and so not the user's own."""
    top = module_name.partition(".")[0]
    if top == "spectrum_arena" or top in sys.stdlib_module_names:
        return True
    names = getattr(sys.modules.get(top), "__dict__", {})
    places = [names.get("__file__") or "", *(names.get("__path__") or ())]
    return any(map(is_installed, places))


def is_installed(path: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)


def fingerprint(*roots: Any) -> str:
    """Return a hash of the code of `roots`, and of the user's code and constants that they name.

    It sees neither the files that they load, nor lists, dicts and arrays, which running may change.
    """
    hasher = hashlib.sha256()
    waiting = list(roots)
    seen = {}
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            hasher.update(repr(value).encode())
        elif id(value) not in seen:
            seen[id(value)] = value  # held, so that its id isn't used again
            waiting += [type(value).__name__, *_parts(value)]
    return hasher.hexdigest()


def _parts(value: Any) -> list[Any]:
    """Return the values that an object's fingerprint depends on."""
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, partial):
        return [value.func, value.args, *value.keywords.items()]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if isinstance(value, ModuleType):
        if is_library(value.__name__):
            return []
        return [_hash_source(value), *_attributes(value)]
    if isinstance(value, type):
        if is_library(str(value.__module__)):
            return [value.__qualname__]
        return [_hash_source(value), value.__bases__, *_attributes(value)]
    if is_library(str(type(value).__module__)):  # perhaps a decorator's object
        return [inspect.getattr_static(value, "__wrapped__", None)]
    return [type(value), *_attributes(value)]


def _parts_of_function(function: FunctionType) -> list[Any]:
    parts = [function.__qualname__, _hash_source(function), vars(function).get("__wrapped__")]
    if is_library(function.__globals__.get("__name__", "")):
        return parts
    code = function.__code__
    parts += [code, function.__defaults__, *(function.__kwdefaults__ or {}).items()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            parts.append(cell.cell_contents)
    for name in _names_in(code):
        # The file beside it stands for a module that it imports only when called.
        beside = Path(code.co_filename).parent / f"{name}.py"
        parts.append(function.__globals__.get(name))
        if beside.is_file():
            parts.append(beside.read_bytes())
        else:
            parts.append(False)
    return parts


def _names_in(code: CodeType) -> list[str]:
    """Return the global and attribute names that the code uses, in nested functions too."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names_in(constant)
    return names


def _attributes(value: Any) -> list[Any]:
    pairs = getattr(value, "__dict__", {}).items()
    return [(name, each) for name, each in pairs if callable(each) or not name.startswith("__")]


def _hash_source(value: Any) -> bytes | None:
    """Return a hash of the file that defines the value, or None if there is no such file."""
    with suppress(TypeError, OSError):
        return hashlib.sha256(Path(inspect.getfile(value)).read_bytes()).digest()
    return None
