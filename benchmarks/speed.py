"""Print every scenario and view beside the peers, then each measure; fail on a clear regression.

Rates are taken on one core unless a line says otherwise. Needs the `peers` and `train` extras.
"""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "SPECTRUM_ARENA_THREADS"):
    os.environ[variable] = "1"

import captures  # noqa: E402
import measures  # noqa: E402
import overview  # noqa: E402

SECTIONS = {
    "views": overview.views,
    "scaling": overview.scaling,
    "peers": measures.against_peers,
    "experts": measures.among_experts,
    "solvers": measures.solvers,
    "training": measures.training,
    "start": measures.start_up,
    "compiling": measures.compiling,
    "traces": measures.traces,
    "captures": captures.captures,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"unknown section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n## {name}\n", flush=True)
        SECTIONS[name]()
    sys.exit(f"regressed: {'; '.join(measures.regressed)}" if measures.regressed else 0)
