"""Agent-steps a second for every scenario and view, and how they scale."""

import os

import timing

import spectrum_arena as sa


def copies_for(name: str) -> int:
    return 8 if len(sa.parallel_env(name).possible_agents) > 50 else 256


def views() -> None:
    """Every seat acts at random, but in `gym_env`, which counts one seat's steps among experts."""
    print("| Scenario | AEC | Parallel | Gymnasium | Vector | SB3 | Copies | kB a copy |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name in sa.scenarios():
        copies = copies_for(name)
        found = timing.rates(
            timing.aec_steps(sa.env(name)),
            timing.parallel_steps(sa.parallel_env(name)),
            timing.single_steps(sa.gym_env(name)),
            timing.vector_steps(sa.vector_env(name, copies, "self")),
            timing.sb3_steps(sa.sb3_env(name, copies, "self")),
            turns=2,
            seconds=0.1,
        )
        cells = " | ".join(map(timing.short, found))
        print(
            f"| `{name}` | {cells} | {copies} | {timing.bytes_a_copy(name, copies) / 1e3:.1f} |",
            flush=True,
        )
    spread, mobile, pole = timing.rates(
        timing.simple_spread(), timing.mobile_env(), timing.cartpole(256), turns=2
    )
    print(f"| `mpe2` simple_spread | | {timing.short(spread)} | | | | | |")
    print(f"| `mobile-env` large | | | {timing.short(mobile)} | | | | |")
    print(f"| CartPole | | | | {timing.short(pole)} | | 256 | |")


def scaling() -> None:
    print("| Scenario, copies | Rate | 10 × copies | 10 × users | 10 × copies, all cores |")
    print("|---|--:|--:|--:|--:|")
    for name, copies, more in (
        (
            "hotspot-small",
            2560,
            {"channels": 20, "classes.0.arrival_rate": 30, "classes.1.arrival_rate": 15},
        ),
        ("market-small", 64, {"users": 160}),
        ("market-paper", 2, {"users": 1000}),
        ("dpass-contested", 64, {"users": 80}),
        ("mesh-auction", 256, None),
    ):
        sizes = [(copies, {}), (10 * copies, {}), *[(copies, more)] * bool(more)]
        loads = [
            timing.vector_steps(sa.vector_env(name, count, "self", **own)) for count, own in sizes
        ]
        cells = [*map(timing.short, timing.rates(*loads, turns=2)), ""][:3]
        del os.environ["SPECTRUM_ARENA_THREADS"]
        cells += map(timing.short, timing.rates(loads[1], turns=2))
        os.environ["SPECTRUM_ARENA_THREADS"] = "1"
        print(f"| `{name}`, {copies} | {' | '.join(cells)} |", flush=True)
