"""What ships of a scenario's marks: the numbers of its `simple` rule, and its headroom."""

from typing import Any

from spectrum_arena._registration import shipped_file
from spectrum_arena._support.stored import read_record

KIND = "spectrum-arena marks"


def read_marks(name: str) -> dict[str, Any]:
    path = shipped_file(name, "marks", ".json")
    return read_record(path, KIND) if path and path.is_file() else {}


def is_benchmark(name: str) -> bool:
    """Whether it is in suite 1."""
    home = shipped_file(name, "suite-1", "")
    return home is not None and home.is_dir()
