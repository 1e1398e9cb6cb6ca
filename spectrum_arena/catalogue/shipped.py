"""What ships with a scenario: its tuned `simple` rules, its headroom, and its place in suite 1."""

from pathlib import Path
from typing import Any

from spectrum_arena._registration import shipped_file
from spectrum_arena._support.stored import read_record

KIND = "spectrum-arena marks"


def tuning_file(scenario_name: str) -> Path | None:
    """Return where the scenario's tuned rules ship, or None if it is not an installed one."""
    return shipped_file(scenario_name, "marks", ".json")


def read_tuning(scenario_name: str) -> dict[str, Any]:
    """Return the scenario's tuned rules and its headroom, or an empty dict if none ship."""
    path = tuning_file(scenario_name)
    if path is None or not path.is_file():
        return {}
    return read_record(path, KIND)


def is_benchmark(scenario_name: str) -> bool:
    """Say whether the scenario is in suite 1."""
    folder = shipped_file(scenario_name, "suite-1", "")
    return folder is not None and folder.is_dir()
