"""Hold each speed target against its peer, measured in the same run on one core."""

import sys
import time

from timing import cartpole, rates, vector_steps

import spectrum_arena as sa
from spectrum_arena.baselines import smdp


def main() -> int:
    ours, peer = rates(vector_steps(sa.vector_env("hotspot-small", 256)), cartpole(256))
    print(
        f"hotspot-small, 256 copies: {ours:,.0f} steps/s, {ours / peer:.2f} x CartPole (target 1)"
    )
    smdp.solve(sa.load("hotspot-small"))
    start = time.perf_counter()
    smdp.solve(sa.load("hotspot-paper", channels=10))
    seconds = time.perf_counter() - start
    print(f"ten channels, three classes: solved in {seconds:.2f} s (target 2)")
    return ours < peer or seconds > 2


if __name__ == "__main__":
    sys.exit(main())
