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
    """`solve(*case)` for each. It must depend on nothing else, and give what JSON can hold."""
    log, workers, show = _RUN.get()
    names = {case: f"{solve.__module__}.{solve.__name__}{case}" for case in cases}
    results = _kept(log) if log else {}
    waiting = [case for case, name in names.items() if name not in results]
    work = partial(_as_text, solve)
    run = partial(on_local_processes, workers=workers) if workers > 1 else in_this_process
    endings = run(work, waiting)
    with closing(endings):
        for done, (case, text) in enumerate(endings, start=len(names) - len(waiting) + 1):
            if isinstance(text, BaseException):
                raise text
            results[names[case]] = result = json.loads(text)
            if log:
                with log.open("a", encoding="utf-8") as file:
                    # The break comes first, to end a line that a kill cut short.
                    file.write("\n" + json.dumps(_STAMP | {"case": names[case], "result": result}))
            show(done / len(names))
    return [results[name] for name in names.values()]


def _as_text(solve: Callable[..., Any], case: tuple) -> str:
    return json.dumps(solve(*case))


def _kept(log: Path) -> dict[str, Any]:
    """Damaged lines, and those of another release, are left to be solved again."""
    results = {}
    for line in log.read_bytes().splitlines() if log.exists() else ():
        with suppress(ValueError, KeyError, AttributeError):
            record = json.loads(line)
            if _STAMP.items() <= record.items():
                results[record["case"]] = record["result"]
    return results
