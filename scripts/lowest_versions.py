"""Print pip constraints that hold each core dependency at the lowest version that we allow."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def pin_lowest(requirement: str) -> str:
    """Turn "numpy>=2.0" into "numpy==2.0"."""
    bounded = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
    if bounded is None:
        raise SystemExit(f"{requirement} needs a lower bound, written as name>=version")
    return f"{bounded[1]}=={bounded[2]}"


if __name__ == "__main__":
    for requirement in tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]["dependencies"]:
        print(pin_lowest(requirement))
