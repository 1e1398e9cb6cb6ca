"""What ships of a scenario's marks: the numbers of its `simple` rule, and its headroom."""

from typing import Any

from spectrum_arena._registration import shipped_file
from spectrum_arena._support.stored import read_record, write_record

BENCHMARK_HEADROOM = 0.15
_KIND = "spectrum-arena marks"


def read_marks(name: str) -> dict[str, Any]:
    path = shipped_file(name, "marks", ".json")
    return read_record(path, _KIND) if path and path.is_file() else {}


def update_marks(name: str, **marks: Any) -> None:
    path = shipped_file(name, "marks", ".json")
    assert path is not None
    write_record(path, _KIND, read_marks(name) | marks)


def is_benchmark(name: str) -> bool:
    return (read_marks(name).get("headroom") or 0) >= BENCHMARK_HEADROOM
