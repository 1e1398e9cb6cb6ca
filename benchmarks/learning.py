"""Run configs/benchmark.yaml, print the results table, and hold each score against its target.

Runs that the folder already has are not repeated. `--ship` makes the median run of each scenario
the `pretrained` baseline. Where seats differ, it ships a policy trained in all of them instead.
"""

import argparse
import statistics
import sys
from pathlib import Path

from spectrum_arena._support.estimates import Estimate
from spectrum_arena._support.files import write_files
from spectrum_arena._support.tables import cell
from spectrum_arena.agents.network import POLICY_FILE
from spectrum_arena.catalogue import pretrained
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.train import Run, evaluate, load_run, sweep, train
from spectrum_arena.train.sweeps.summary import caveats

# scenario: (least median score, most seconds of training)
TARGETS = {
    "hotspot-small": (0.99, 300),
    "hotspot-paper": (0.95, 60),
    "hotspot-busy": (0.95, 60),
    "hotspot-qos": (0.95, 300),
    "hotspot-radar": (0.93, 300),
    "providers-duopoly": (0.93, 180),
    "market-small": (1.4, 300),
    "market-large": (1.35, 300),
    "dpass-contested": (1.2, 180),
    "dpass-continuous": (1.08, 180),
    "sps-paper": (0.95, 300),
    "mesh-auction": (0.95, 180),
    "mesh-admission": (0.8, 180),
    "mesh-admission-unseen": (0.9, 300),
}


def score(row: dict) -> float | None:
    return row["score"] if row["exact_score"] is None else row["exact_score"]


def margin(run: Run, episodes: int) -> str:
    """Measured afresh, since `simple` may have improved after the run was stored."""
    result = evaluate(run.scenario, run.folder, episodes, 0, run.opponent_source)
    if result.exact_margin is not None:
        return f"{result.exact_margin:.3f}"
    if result.margin is None:
        return "undefined"
    return cell(Estimate(result.margin, result.margin_low, result.margin_high))


def ship(run: Run, self_play: Path) -> None:
    interface = interface_of(run.scenario)
    if interface.seats_differ and not self_play.exists():
        steps = run.target_steps * len(interface.agents)
        train(run.scenario, self_play, opponents="self", steps=steps, progress=True)
    source = self_play if interface.seats_differ else run.folder
    write_files(
        Path(), {pretrained.file_for(run.scenario.name): (source / POLICY_FILE).read_bytes()}
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[1] / "configs" / "benchmark.yaml"
    parser.add_argument("--file", type=Path, default=default, help="another sweep file")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmark"))
    parser.add_argument("--workers", type=int)
    parser.add_argument("--ship", action="store_true")
    arguments = parser.parse_args()
    result = sweep(arguments.file, arguments.out, workers=arguments.workers, progress=True)
    if result.failed:
        sys.exit("\n".join(f"{row['run']}: {row['error']}" for row in result.failed))
    print("| Scenario | Learned | Score (range of seeds) | Margin | Target | Seconds |")
    print("|---|--:|--:|--:|--:|--:|")
    missed = False
    for name in dict.fromkeys(row["scenario"] for row in result.rows):
        rows = sorted(
            (row for row in result.rows if row["scenario"] == name),
            key=lambda row: score(row) or row["return"],
        )
        median = rows[len(rows) // 2]
        runs = [load_run(result.folder / row["run"]) for row in rows]
        seconds = statistics.median(run.seconds for run in runs)
        target = ""
        if name in TARGETS:
            met = score(median) >= TARGETS[name][0] and seconds <= TARGETS[name][1]
            met = met and not median["broken_limits"]
            target, missed = f"{TARGETS[name][0]}{'' if met else ', missed'}", missed or not met
        scores = "undefined"
        if score(median) is not None:
            scores = f"{score(median):.3f} ({score(rows[0]):.3f} to {score(rows[-1]):.3f})"
        scores += ", breaks a limit" * bool(median["broken_limits"])
        cells = (
            f"{median['return']:.4g}",
            scores,
            margin(runs[len(runs) // 2], median["episodes"]),
        )
        print(f"| `{name}` | {' | '.join(cells)} | {target} | {seconds:.0f} |", flush=True)
        if arguments.ship:
            ship(runs[len(runs) // 2], result.folder / "self-play" / name)
    for name, caveat in caveats(result.rows).items():
        print(f"\n`{name}`: {caveat}")
    return missed


if __name__ == "__main__":
    sys.exit(main())
