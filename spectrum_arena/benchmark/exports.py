"""The benchmark's results for other programs: flat rows, LaTeX, and marl-eval's JSON."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from spectrum_arena._support.estimates import Estimate
from spectrum_arena.benchmark import statistics
from spectrum_arena.benchmark.statistics import NAIVE, Pieces, Row
from spectrum_arena.benchmark.suite import EXPERTS, Suite
from spectrum_arena.benchmark.worker import Piece

_LATEX = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    **{letter: f"{{{letter}}}" for letter in "[*"},  # a row's end would take them as its options
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
}


def flat(rows: list[Row]) -> list[Row]:
    """Each estimate as three columns, with None where it is undefined."""

    def columns(key: str, value: Any) -> Row:
        if not isinstance(value, Estimate):
            return {key: value}
        numbers = (None if math.isnan(each) else float(each) for each in value)
        return dict(zip((key, f"{key}_low", f"{key}_high"), numbers, strict=True))

    return [
        {name: cell for pair in row.items() for name, cell in columns(*pair).items()}
        for row in rows
    ]


def main_table(rows: list[Row], overall: list[Row]) -> list[Row]:
    """A row for each policy: its scores among experts, and its figures over all scenarios."""
    table: dict[str, Row] = {}
    for row in rows:
        if row["opponents"] == EXPERTS and row["policy"] != NAIVE:
            line = table.setdefault(row["policy"], {"policy": row["policy"]})
            line[row["scenario"]] = row["score"]
    for row in overall:
        for key, title in (("iqm", "IQM"), ("improves_on_ppo", "P(beats ppo)")):
            if key in row and row["policy"] in table:
                table[row["policy"]][title] = Bounds(row[key])
    return list(table.values())


class Bounds:
    """An estimate whose interval may be lopsided, so that both ends are shown."""

    def __init__(self, value: Estimate) -> None:
        self._value = value

    def __str__(self) -> str:
        return "{:.2f} [{:.2f}, {:.2f}]".format(*self._value)


def latex(table: list[Row], suite: Suite) -> str:
    """It needs no package."""

    def text(words: Any) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in " ".join(str(words).split()))

    def shown(value: Any) -> str:
        if not isinstance(value, Estimate):
            return str(value) if isinstance(value, Bounds) else text(value)
        mean, reach = round(value.mean, 3) + 0.0, value.high - value.mean
        if math.isnan(mean):
            return "--"
        return f"${mean:.3f} \\pm {reach:.3f}$" if reach >= 5e-4 else f"${mean:.3f}$"

    keys = list(dict.fromkeys(key for row in table for key in row))
    lines = [" & ".join(shown(row.get(key, "")) for key in keys) + r" \\" for row in table]
    caption = (
        f"Spectrum Arena, {text(suite.label)}. Scores among experts with 95\\% intervals: 0 is the "
        f"naive baseline and 1 the expert. IQM is {suite.iqm_definition}, each held to [0, 1]."
    )
    return "\n".join(
        [
            *(r"\begin{table*}", r"\centering\small", rf"\caption{{{caption}}}"),
            *(rf"\begin{{tabular}}{{l{'r' * (len(keys) - 1)}}}", r"\hline"),
            *(" & ".join(map(text, keys)) + r" \\", r"\hline", *lines, r"\hline"),
            *(r"\end{tabular}", r"\end{table*}", ""),
        ]
    )


def marl_eval(pieces: Pieces, suite: Suite) -> dict[str, Any]:
    """The scenarios, methods and scores that the overall figures are made of.

    marl-eval wants equally many runs within an environment, so each number of runs gets one. A
    single run, such as a baseline's, is repeated in all of them.
    """
    gaps = {name: statistics.gap_of(policies, EXPERTS) for name, policies in pieces.items()}
    scenarios = [name for name in pieces if gaps[name] is not None] or list(pieces)
    counts = {
        method: math.lcm(*(len(pieces[name][method]) for name in scenarios))
        for method in pieces[scenarios[0]]
        if all(method in pieces[name] for name in scenarios)
    }
    environments: dict[str, Any] = {}
    for count in dict.fromkeys(each for each in counts.values() if each > 1) or [1]:
        title = f"spectrum arena {suite.label}" + (f" {count} runs" if environments else "")
        tasks = environments[re.sub(r"\W+", "_", title)] = {}
        for scenario, task in _distinct(scenarios).items():
            policies = pieces[scenario]
            tasks[task] = {
                label: {
                    f"run_{place}": _marl_run(run, policies[NAIVE][0], gaps[scenario])
                    for place, run in enumerate(policies[method] * (count // len(policies[method])))
                }
                for method, label in _distinct(counts).items()
                if counts[method] in (1, count)
            }
    return environments


def _marl_run(run: Piece, naive: Piece, gap: np.ndarray | None) -> dict[str, Any]:
    metrics = {"return": np.array(run["returns"][EXPERTS])}
    if gap is not None:
        score = (metrics["return"] - naive["returns"][EXPERTS]) / gap.mean()
        metrics["score"] = np.zeros_like(score) if run["broken_limits"] else score
        metrics["clipped_score"] = metrics["score"].mean(keepdims=True).clip(0, 1)
    return {
        "step_1": {"step_count": run["steps"], **metrics},
        "absolute_metrics": {key: [metrics[key].mean()] for key in metrics},
    }


def _distinct(names: Iterable[str]) -> dict[str, str]:
    """A label for each name. marl-eval refuses commas, and ignores case."""
    labels: dict[str, str] = {}
    for name in names:
        label = plain = name.replace(",", ";")
        copy = 1
        while label.casefold() in map(str.casefold, labels.values()):
            copy += 1
            label = f"{plain} ({copy})"
        labels[name] = label
    return labels
