"""A function given as "module:function" or "file.py:function", read anew for each benchmark.

Python keeps one module of each name, for good. So an entrant's modules are in `sys.modules` only
while it plays, and two `policy.py`, or two versions of one, never meet.
"""

import importlib.util
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from spectrum_arena._support.errors import InputError, warn
from spectrum_arena._support.executors import ONE_AT_A_TIME
from spectrum_arena._support.fingerprints import is_installed, is_library

Modules = dict[str, ModuleType]
_STARTED = time.time()


@dataclass(frozen=True)
class Address:
    """Where a function is, as seen from the `working_folder`. `call` tells benchmarks apart."""

    text: str
    working_folder: str
    call: str = field(default_factory=lambda: uuid.uuid4().hex, repr=False)


@dataclass
class _Reading:
    """What one benchmark has imported for an entrant, so that its files run once a process."""

    call: str
    folders: list[str]
    modules: Modules = field(default_factory=dict)


_readings: dict[tuple[str, str], _Reading] = {}


@contextmanager
def opened(source: Any) -> Iterator[Any]:
    """Yield the function at an `Address`, to be used within. Anything else is yielded as it is."""
    if not isinstance(source, Address):
        yield source
        return
    module, _, name = source.text.rpartition(":")
    folder = Path(source.working_folder)
    file = None
    if module.endswith(".py"):
        file = folder / Path(module).expanduser()
        folder = file.parent
        module = file.stem
    with ONE_AT_A_TIME, _own_modules(source, folder, module.partition(".")[0]):
        try:
            found: Any = importlib.import_module(module)
        except ModuleNotFoundError as error:
            raise InputError(f"{source.text}: {error}, looking from {folder}") from None
        # A worker on another machine lacks the folder, and imports its copy by name.
        if file and file.is_file() and not (_file_of(found) and file.samefile(found.__file__)):
            raise InputError(f"{source.text}: {module!r} is another module's name; rename the file")
        for part in name.split("."):
            if not hasattr(found, part):
                raise InputError(f"{source.text}: {_file_of(found) or module} has no {part!r}")
            found = getattr(found, part)
        yield found


@contextmanager
def _own_modules(address: Address, folder: Path, package: str) -> Iterator[None]:
    """Put the entrant's modules and folders in place, and afterwards restore the program's."""
    reading = _readings.get((address.text, address.working_folder))
    is_first = reading is None or reading.call != address.call
    if reading is None or is_first:
        reading = _readings[address.text, address.working_folder] = _Reading(
            address.call, [str(folder)]
        )
        importlib.invalidate_caches()
    # A module may be on Python's path, and not in the working folder.
    root = next((Path(each) for each in (str(folder), *sys.path) if _holds(each, package)), folder)
    hidden = _clashing_modules(root, tell=is_first)
    for name in hidden:
        del sys.modules[name]
    present = set(sys.modules)
    path = sys.path.copy()
    no_bytecode = sys.dont_write_bytecode
    hidden |= {name: sys.modules[name] for name in reading.modules.keys() & present}
    sys.modules.update(reading.modules)
    sys.path[:0] = reading.folders
    sys.dont_write_bytecode = True  # it would outlive an edit of the same size in the same second
    try:
        yield
    except Exception as error:
        module = type(error).__module__
        if module in present or is_library(module):
            raise
        # Its class is about to be out of reach, and a worker couldn't send it back.
        raise RuntimeError(f"{address.text} raised {error!r}") from error
    finally:
        added = [each for each in sys.path if each not in path and not is_installed(each)]
        reading.folders = list(dict.fromkeys([str(folder), *added]))
        packages = {
            name
            for name in sys.modules.keys() - present
            if any(_holds(each, name) for each in (str(root), *reading.folders))
            and not is_library(name)
        }
        reading.modules = _within(packages | reading.modules.keys())
        for name in reading.modules:
            del sys.modules[name]
        sys.modules.update(hidden)
        sys.path[:] = [*path, *(each for each in sys.path if each not in (*path, *reading.folders))]
        sys.dont_write_bytecode = no_bytecode


def _clashing_modules(folder: Path, tell: bool) -> Modules:
    """Return the program's modules that have the folder's names, but are others or out of date.

    Those that are the folder's stay, with whatever the program has set in them.
    """
    same: set[str] = set()
    others: set[str] = set()
    for name, module in sys.modules.copy().items():
        if "." in name or name == "__main__" or not _holds(folder, name) or is_library(name):
            continue
        files = [path for path in _files_for(folder, name) if path.is_file()]
        if files:
            is_same = files[0].resolve() == Path(_file_of(module) or "").resolve()
        elif not _file_of(module):  # a package without an __init__.py
            places = {Path(each).resolve() for each in getattr(module, "__path__", ())}
            is_same = (folder / name).resolve() in places
        else:
            continue
        if is_same:
            same.add(name)
        else:
            others.add(name)
    edited = [name for name, module in _within(same).items() if _may_be_edited(module)]
    if edited and tell:
        warn(
            f"{', '.join(edited)} may have changed since it was imported, so the modules in "
            f"{folder} are read again; to score what is in memory, pass the function itself"
        )
    return _within(others | same if edited else others)


def _may_be_edited(module: ModuleType) -> bool:
    """Say whether the file is newer than its bytecode, which Python wrote when it read it."""
    if not (file := _file_of(module)) or not Path(file).is_file():
        return False
    bytecode = Path(importlib.util.cache_from_source(file))
    read_at = min(bytecode.stat().st_mtime, _STARTED) if bytecode.is_file() else _STARTED
    return Path(file).stat().st_mtime > read_at


def _within(packages: set[str]) -> Modules:
    modules = sys.modules.copy()
    return {name: modules[name] for name in modules if name.partition(".")[0] in packages}


def _files_for(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / name / "__init__.py", folder / f"{name}.py"


def _holds(folder: Path | str, name: str) -> bool:
    return Path(folder, name).is_dir() or Path(folder, f"{name}.py").is_file()


def _file_of(module: Any) -> str | None:
    return getattr(module, "__file__", None)
