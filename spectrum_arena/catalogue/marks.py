"""What ships of a scenario's marks: the numbers of its `simple` rule, and its headroom."""

from typing import Any

from spectrum_arena._registration import shipped_file
from spectrum_arena._support.stored import read_record

BENCHMARK_HEADROOM = 0.15
KIND = "spectrum-arena marks"


def read_marks(name: str) -> dict[str, Any]:
    path = shipped_file(name, "marks", ".json")
    return read_record(path, KIND) if path and path.is_file() else {}


def is_benchmark(name: str) -> bool:
    return (read_marks(name).get("headroom") or 0) >= BENCHMARK_HEADROOM
