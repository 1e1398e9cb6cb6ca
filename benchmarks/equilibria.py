"""Solve the economy's scenarios again, and print the time and gain left. `--ship` keeps them."""

import sys
import time

import spectrum_arena as sa
from spectrum_arena._support.stored import write_archive
from spectrum_arena.baselines.economy import answers

if __name__ == "__main__":
    for name in ("economy-duopoly", "economy-uniform"):
        scenario, start = sa.load(name), time.perf_counter()
        arrays = answers.solved(scenario)
        print(f"{name}: {arrays['gain']:.4f} left to gain, in {time.perf_counter() - start:.0f} s")
        if "--ship" in sys.argv:
            path = answers.SOLVED / f"{answers.key_of(scenario)}.npz"
            write_archive(path, answers.SOLVED_KIND, {"scenario": name}, arrays)
