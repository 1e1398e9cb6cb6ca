"""Train with the default settings, and hold the median score of three seeds against its target.

    python benchmarks/learning.py [SCENARIO ...]

Each run uses one core. `--jobs 2` runs two at once.
"""

import argparse
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

import spectrum_arena as sa
from spectrum_arena.train import train

SEEDS = (0, 1, 2)
# scenario: (least score, most seconds of training, evaluation episodes)
TARGETS = {
    "hotspot-small": (0.95, 60, 2),
    "hotspot-paper": (0.95, 60, 2),
    "hotspot-busy": (0.95, 60, 2),
    "market-small": (1.15, 180, 1000),
}


def score(name: str, seed: int) -> tuple[float, float]:
    """The score, exact where the model allows, and the seconds of training."""
    with tempfile.TemporaryDirectory() as folder:
        run = train(name, folder, seed=seed)
        result = sa.evaluate(name, run.policy, episodes=TARGETS[name][2])
    return (result.score if result.exact_score is None else result.exact_score), run.seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(TARGETS))
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    missed = 0
    with ProcessPoolExecutor(arguments.jobs) as pool:
        runs = {
            name: [pool.submit(score, name, seed) for seed in SEEDS] for name in arguments.scenarios
        }
        for name, futures in runs.items():
            scores, seconds = zip(*(future.result() for future in futures), strict=True)
            least, budget, _ = TARGETS[name]
            met = statistics.median(scores) >= least and max(seconds) <= budget
            missed += not met
            print(
                f"{name}: median {statistics.median(scores):.3f} of "
                f"{', '.join(f'{each:.3f}' for each in scores)} (target {least}); "
                f"longest run {max(seconds):.0f} s (limit {budget}): {'met' if met else 'MISSED'}",
                flush=True,
            )
    return missed > 0


if __name__ == "__main__":
    sys.exit(main())
