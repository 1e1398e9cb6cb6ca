"""Print every scenario and view beside the peers, then each speed target with its measure.

Rates are taken on one core unless a line says otherwise. Needs the `peers` and `train` extras.
"""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "SPECTRUM_ARENA_THREADS"):
    os.environ[variable] = "1"

import captures  # noqa: E402
import overview  # noqa: E402
import targets  # noqa: E402

SECTIONS = {
    "views": overview.views,
    "scaling": overview.scaling,
    "peers": targets.against_peers,
    "solvers": targets.solvers,
    "training": targets.training,
    "start": targets.start_up,
    "compiling": targets.compiling,
    "traces": targets.traces,
    "captures": captures.captures,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n## {name}\n", flush=True)
        SECTIONS[name]()
    sys.exit(f"missed: {'; '.join(targets.missed)}" if targets.missed else 0)
