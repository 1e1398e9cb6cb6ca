"""Print the naive baseline, floor and ceiling of each candidate for suite 2, or of those named.

Tasks are named as SCENARIO/TRACK. `--search` tunes `simple` again, and writes it into the package.
`--ship` writes the marks of each task that belongs in the suite.
"""

import argparse
import shutil

import numpy as np

import spectrum_arena as sa
from spectrum_arena._registration import shipped_file
from spectrum_arena._support.estimates import Estimate, estimate
from spectrum_arena._support.stored import write_archive, write_record
from spectrum_arena._support.tables import cell
from spectrum_arena.baselines.rule_search import final_costs
from spectrum_arena.baselines.rules import RulePolicy
from spectrum_arena.benchmark.suite import FIRST_SEED, MARKS_FILE, MARKS_KIND
from spectrum_arena.catalogue import shipped, simple
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.policies import rivals
from spectrum_arena.evaluation.skills import REFERENCES, References, measure_reference, place_skill
from spectrum_arena.evaluation.trials import Trial

# Each task's episodes. Where figures are exact, only a policy with memory plays them.
CANDIDATES = {
    **{f"hotspot-{name}/control": 2000 for name in ("small", "busy", "qos", "bursty", "radar")},
    **{f"providers-{name}/control": 2000 for name in ("duopoly", "trio")},
    "dpass-purchase/control": 4000,
    "sps-paper/control": 500,
    "mesh-admission/control": 10_000,
    "mesh-admission-unseen/control": 4000,
    "economy-duopoly/control": 2000,
    **{f"economy-{name}/compete": 500 for name in ("duopoly", "uniform")},
    **{f"providers-{name}/compete": 500 for name in ("duopoly", "uneven", "trio")},
    "dpass-purchase/compete": 1000,
    "market-small/cooperate": 300,
    "market-large/cooperate": 20,
    **{f"providers-{name}/cooperate": 2000 for name in ("uneven", "trio")},
}
LEAST_SHARE, LEAST_ERRORS = 0.01, 10


def update_tuning(name: str, changed: dict) -> None:
    write_record(shipped.tuning_file(name), shipped.KIND, shipped.read_tuning(name) | changed)


def ship_rule(scenario, track: str, rule: int, numbers: np.ndarray) -> None:
    policy = RulePolicy(
        interface_of(scenario), simple.candidates_for(scenario, track)[rule], numbers
    )
    found = {"rule": rule, "numbers": numbers, "sentence": policy.sentence}
    update_tuning(
        scenario.name,
        {simple.entry_for(track): found | {"key": simple.search_key(scenario, track)}},
    )


def search_and_ship(scenario, track: str) -> None:
    found = simple.search(scenario, lambda: rivals(scenario.for_training(), "expert"), track)
    ship_the_best(scenario, track, [(int(found["rule"]), found["numbers"])])


def ship_the_best(scenario, track: str, tried: list[tuple[int, np.ndarray]]) -> None:
    """Of these places and numbers and those that ship, so that a floor never falls."""
    rules = simple.candidates_for(scenario, track)
    earlier = shipped.read_tuning(scenario.name).get(simple.entry_for(track))
    for place, rule in enumerate(rules if earlier else ()):
        numbers, fits = np.array(earlier["numbers"]), len(rule.spans) == len(earlier["numbers"])
        if (
            fits
            and RulePolicy(interface_of(scenario), rule, numbers).sentence == earlier["sentence"]
        ):
            tried = [(place, numbers), *tried]
    arena = simple.arena_for(scenario, lambda: rivals(scenario.for_training(), "expert"), track)
    found = [final_costs(arena, rules[place], numbers[None]) for place, numbers in tried]
    ship_rule(scenario, track, *tried[found.index(min(found))])


def belongs(references: References, track: str) -> bool:
    _, scale = references.scale_for(references.floor, track)
    lead = estimate(scale.one - scale.zero)
    share = estimate(scale.one - scale.zero, scale.one - scale.minus_one).mean
    error = (lead.high - lead.mean) / 1.96
    return share >= LEAST_SHARE and abs(lead.mean) > LEAST_ERRORS * error


def ship_marks(name: str, track: str, episodes: int, values) -> None:
    folder = shipped_file(name, "suite-2", "") / track
    if not belongs(values, track):
        shutil.rmtree(folder, ignore_errors=True)
        return
    named = dict(zip(REFERENCES, values, strict=True))
    header = {mark: value.to_record() for mark, value in named.items()}
    samples = {mark: header[mark].pop("samples") for mark in REFERENCES}
    arrays = {mark: np.array(figures) for mark, figures in samples.items() if figures}
    write_archive(folder / MARKS_FILE, MARKS_KIND, header, arrays)
    (folder / "task.yaml").write_text(
        f"episodes: {episodes}\nquick_episodes: {max(episodes // 20, 4)}\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(CANDIDATES))
    parser.add_argument("--search", action="store_true")
    parser.add_argument("--ship", action="store_true")
    arguments = parser.parse_args()
    print("| Task | Naive | Floor | Ceiling | Its kind | Share above the floor | In the suite |")
    print("|---|--:|--:|--:|---|--:|---|")
    for task in arguments.tasks:
        name, track = task.split("/")
        scenario, episodes = sa.load(name), CANDIDATES.get(task, 200)
        if arguments.search:
            search_and_ship(scenario, track)
        trial = Trial(scenario.for_evaluation(), episodes, FIRST_SEED, track=track)
        values = References(*(measure_reference(trial, name) for name in REFERENCES))
        if arguments.ship:
            ship_marks(name, track, episodes, values)
        found = place_skill(scenario, track, values.floor, values)
        cells = [
            cell(Estimate(figure, *found.intervals.get(mark, (figure, figure))))
            for mark, figure in (
                ("naive", found.naive),
                ("floor", found.floor),
                ("ceiling", found.ceiling),
            )
        ]
        cells += [
            found.ceiling_kind,
            f"{found.share_above_floor:.1%}",
            cell(belongs(values, track)),
        ]
        print(f"| `{name}`, {track} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
