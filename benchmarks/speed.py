"""Hold each speed target against its peer, measured in the same run on one core."""

import sys
import time
import tracemalloc

import timing

import spectrum_arena as sa
from spectrum_arena.baselines import smdp


def main() -> int:
    spread = timing.simple_spread()
    races = [
        (
            "hotspot-small x256 / CartPole x256",
            1,
            timing.vector_steps(sa.vector_env("hotspot-small", 256)),
            timing.cartpole(256),
        ),
        (
            "market-small x64 / simple_spread",
            100,
            timing.vector_steps(sa.vector_env("market-small", 64, "self")),
            spread,
        ),
        (
            "market-small parallel / simple_spread",
            10,
            timing.parallel_steps(sa.parallel_env("market-small")),
            spread,
        ),
        (
            "market-paper / mobile-env",
            30,
            timing.single_steps(sa.gym_env("market-paper")),
            timing.mobile_env(),
        ),
        ("diagonal portfolio / CVXPY", 500, *timing.portfolio_solvers(False)),
        ("full portfolio / CVXPY", 30, *timing.portfolio_solvers(True)),
    ]
    missed = False
    for name, target, *workloads in races:
        ours, peer = timing.rates(*workloads)
        missed |= ours < target * peer
        print(
            f"{name}: {ours:,.0f} / {peer:,.0f} a second = {ours / peer:.1f} (target {target})",
            flush=True,
        )
    tracemalloc.start()
    timing.vector_steps(sa.vector_env("market-paper", 16))[0]()
    print(f"market-paper: {tracemalloc.get_traced_memory()[1] / 16e6:.2f} MB a copy (target 2)")
    tracemalloc.stop()
    smdp.solve(sa.load("hotspot-small"))
    start = time.perf_counter()
    smdp.solve(sa.load("hotspot-paper", channels=10))
    print(f"ten channels, three classes: {time.perf_counter() - start:.2f} s (target 2)")
    return missed


if __name__ == "__main__":
    sys.exit(main())
