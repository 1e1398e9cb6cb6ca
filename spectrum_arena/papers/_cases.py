"""A study's independent cases: solved on several processes, and kept in case the run is killed."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from spectrum_arena._support.executors import in_this_process, on_local_processes
from spectrum_arena._support.stored import FORMAT_VERSION
from spectrum_arena._version import __version__

_STAMP = {"format": "spectrum-arena case", "format_version": FORMAT_VERSION, "release": __version__}


class _Run(NamedTuple):
    """Where cases are logged, how many processes solve them, and what shows their progress."""

    log: Path | None = None
    workers: int = 1
    show: Callable[[float], None] = lambda share: None


_RUN = ContextVar("run", default=_Run())  # noqa: B039 (a tuple, which nobody can change)


@contextmanager
def keeping(log: Path, workers: int, show: Callable[[float], None]) -> Iterator[None]:
    """Within this, `solved` appends to the `log`, and shows the share of its cases that is done."""
    token = _RUN.set(_Run(log, workers, show))
    try:
        yield
    finally:
        _RUN.reset(token)


def solved(solve: Callable[..., Any], cases: Iterable[tuple]) -> list[Any]:
    """Return `solve(*case)` for each case, from the log where it is already there.

    `solve` must depend on nothing but its arguments, and return what JSON can hold.
    """
    log, workers, show = _RUN.get()
    names = {case: f"{solve.__module__}.{solve.__name__}{case}" for case in cases}
    results = _read_log(log)
    waiting = [case for case, name in names.items() if name not in results]
    work = partial(_solve_to_json, solve)
    if workers > 1:
        outcomes = on_local_processes(work, waiting, workers=workers)
    else:
        outcomes = in_this_process(work, waiting)
    done = len(names) - len(waiting)
    with closing(outcomes):
        for case, outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
            name = names[case]
            results[name] = json.loads(outcome)
            if log is not None:
                _append_to_log(log, name, results[name])
            done += 1
            show(done / len(names))
    return [results[name] for name in names.values()]


def _solve_to_json(solve: Callable[..., Any], case: tuple) -> str:
    return json.dumps(solve(*case))


def _append_to_log(log: Path, name: str, result: Any) -> None:
    record = _STAMP | {"case": name, "result": result}
    with log.open("a", encoding="utf-8") as file:
        # The break comes first, to end a line that a kill cut short.
        file.write("\n" + json.dumps(record))


def _read_log(log: Path | None) -> dict[str, Any]:
    """Return the logged results by name, without damaged lines or those of another release."""
    if log is None or not log.exists():
        return {}
    results = {}
    for line in log.read_bytes().splitlines():
        with suppress(ValueError, KeyError, AttributeError):
            record = json.loads(line)
            if _STAMP.items() <= record.items():
                results[record["case"]] = record["result"]
    return results
