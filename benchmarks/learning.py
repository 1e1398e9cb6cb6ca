"""Train three seeds on each task of suite 2, and hold their skill against its target.

Runs that the folder already has are not repeated. `--ship` makes them the suite's PPO, and each
median run, by validation, the `pretrained` baseline of its track. `--limits` trains ten seeds
under QoS limits.
"""

import argparse
import statistics
import sys
from pathlib import Path

import spectrum_arena as sa
from spectrum_arena._support.files import write_files
from spectrum_arena.agents.network import POLICY_FILE
from spectrum_arena.benchmark.suite import Task, open_suite
from spectrum_arena.benchmark.training import train_suite
from spectrum_arena.catalogue import pretrained
from spectrum_arena.train import Run

MOST_SECONDS, LEAST_IQM = 300, 0.5
# The least median skill, by the start of a task's name. Every task of "compete" has one target.
COMPETING = 0.4
TARGETS = {
    "hotspot": 0.9,
    "sps-paper": 0.7,
    "mesh-admission/": 0.8,
    "mesh-admission-unseen": 0.25,
    "providers-duopoly/control": 0.6,
    "providers": 0.35,
    "dpass-purchase": 0.25,
    "market": 0,
    "economy": 0,
}


def target_of(task: Task) -> float:
    if task.track == "compete":
        return COMPETING
    return next(least for start, least in TARGETS.items() if task.name.startswith(start))


def ship(task: Task, runs: list[Run]) -> None:
    def validation(run: Run) -> float:
        return run.curve[-1]["exploitability" if task.track == "compete" else "mean"]

    home = Path(pretrained.__file__).parent / task.folder
    places = {home / f"ppo-{run.seed}.npz": run for run in runs}
    median = sorted(runs, key=validation)[len(runs) // 2]
    places[pretrained.place_for(task.scenario.name, "pretrained", task.track)] = median
    weights = {path: (run.folder / POLICY_FILE).read_bytes() for path, run in places.items()}
    write_files(Path(), weights)


def skills(arguments: argparse.Namespace) -> list[str]:
    choice = {"tracks": arguments.track, "scenarios": arguments.scenario}
    suite, out, workers = open_suite(2, False, **choice), arguments.out, arguments.workers
    runs = train_suite(suite, {"seeds": [0, 1, 2]}, out, workers, None)
    result = sa.benchmark({"trained": runs}, out, suite=2, workers=workers, **choice)
    rows = [row for row in result.rows if row["policy"] == "trained"]
    print("| Task | Median | Worst | Target | Seconds |\n|---|--:|--:|--:|--:|")
    missed = []
    for task, row in zip(suite.tasks, rows, strict=True):
        seeds = [run for run in runs if f"{run.scenario.name}/{run.track}" == task.name]
        seconds, least = statistics.median(run.seconds for run in seeds), target_of(task)
        met = row["median_skill"] >= least if least else row["skill_low"] > 0
        if not met or seconds > MOST_SECONDS:
            missed.append(task.name)
        figures = f"{row['median_skill']:.2f} | {row['worst_skill']:.2f}"
        target = f"{least or 'above 0'}{', missed' if task.name in missed else ''}"
        print(f"| `{task.scenario.name}`, {task.track} | {figures} | {target} | {seconds:.0f} |")
        if arguments.ship:
            ship(task, seeds)
    iqm = next(r["iqm"] for r in result.overall if (r["policy"], r["track"]) == ("trained", "all"))
    print(f"| IQM of {suite.label} | {iqm:.2f} | | {LEAST_IQM} | |")
    return [*missed, "the IQM"] if iqm < LEAST_IQM else missed


def limits(arguments: argparse.Namespace) -> list[str]:
    suite = open_suite(2, False, ["hotspot-qos"], ["control"])
    runs = train_suite(suite, {"seeds": [*range(9), 41]}, arguments.out, arguments.workers, None)
    print("| Seed | Exact score | Broken limits |\n|--:|--:|---|")
    missed = []
    for run in runs:
        result = sa.evaluate(run.scenario, run.folder, 2)
        print(f"| {run.seed} | {result.exact_score:.3f} | {', '.join(result.broken_limits)} |")
        if result.broken_limits:
            missed.append(f"seed {run.seed}")
    return missed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/learning"))
    parser.add_argument("--track", action="append")
    parser.add_argument("--scenario", action="append")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--ship", action="store_true")
    parser.add_argument("--limits", action="store_true")
    given = parser.parse_args()
    if given.limits and (given.ship or given.track or given.scenario):
        parser.error("--limits takes only --out and --workers")
    found = (limits if given.limits else skills)(given)
    sys.exit(f"missed: {', '.join(found)}" if found else 0)
