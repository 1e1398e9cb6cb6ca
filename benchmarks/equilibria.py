"""Solve again the equilibria that ship, and write them into the package. Name some, or do all."""

import sys
import time

import numpy as np

import spectrum_arena as sa
from spectrum_arena._support.stored import write_archive
from spectrum_arena.baselines.dpass import buyers
from spectrum_arena.baselines.economy import answers
from spectrum_arena.envs.dpass import PurchaseSimulator
from spectrum_arena.envs.dpass.purchase_simulator import leader_view, rival_view


def economy(scenario) -> str:
    arrays = answers.solved(scenario)
    path = answers.SOLVED / f"{answers.key_of(scenario)}.npz"
    write_archive(path, answers.SOLVED_KIND, {"scenario": scenario.name}, arrays)
    return f"{arrays['gain']:.4f} left to gain"


def purchases(scenario) -> str:
    path, by_key = buyers.solved_file(scenario), {}
    path.unlink(missing_ok=True)
    world, expert = PurchaseSimulator(scenario, 10_000), buyers.Equilibrium(scenario)
    while len(by_key) < scenario.training_draws:
        views = leader_view(scenario, world.reset()[:, 0])
        by_key |= dict(zip(buyers.keys_of(views), views, strict=True))
    views = np.array([by_key[key] for key in sorted(by_key)])
    chances = np.stack([expert.probabilities(at) for at in (views, rival_view(scenario, views))], 1)
    arrays = {"keys": np.array(sorted(by_key)), "chances": chances}
    write_archive(path, buyers.SOLVED_KIND, {"scenario": scenario.name}, arrays)
    return f"{len(by_key):,} draws"


SOLVERS = {"economy-duopoly": economy, "economy-uniform": economy, "dpass-purchase": purchases}

if __name__ == "__main__":
    for name in sys.argv[1:] or SOLVERS:
        start = time.perf_counter()
        print(f"{name}: {SOLVERS[name](sa.load(name))}, in {time.perf_counter() - start:.0f} s")
