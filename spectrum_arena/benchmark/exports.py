"""The benchmark's results for other programs: flat rows, LaTeX, and marl-eval's JSON."""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from spectrum_arena._support.estimates import Estimate
from spectrum_arena.benchmark.statistics import Pieces, Row
from spectrum_arena.benchmark.suite import Suite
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


class Bounds:
    """An estimate whose interval may be lopsided, so that both ends are shown."""

    def __init__(self, value: Estimate) -> None:
        self._value = value

    def __str__(self) -> str:
        return "{:.2f} [{:.2f}, {:.2f}]".format(*self._value)


def latex(table: list[Row], suite: Suite, legend: str) -> str:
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
    caption = f"Spectrum Arena, {text(suite.label)}. {text(legend)}"
    return "\n".join(
        [
            *(r"\begin{table*}", r"\centering\small", rf"\caption{{{caption}}}"),
            *(rf"\begin{{tabular}}{{l{'r' * (len(keys) - 1)}}}", r"\hline"),
            *(" & ".join(map(text, keys)) + r" \\", r"\hline", *lines, r"\hline"),
            *(r"\end{tabular}", r"\end{table*}", ""),
        ]
    )


def marl_eval(pieces: Pieces, suite: Suite, metrics: Callable[[str, Piece], Row]) -> Row:
    """The methods that have runs on every task. `metrics` gives a run's figures on one, as arrays.

    marl-eval wants equally many runs within an environment, so each number of runs gets one. A
    single run, such as a baseline's, is repeated in all of them.
    """
    counts = {
        method: math.lcm(*(len(policies[method]) for policies in pieces.values()))
        for method in next(iter(pieces.values()), {})
        if all(method in policies for policies in pieces.values())
    }
    environments: Row = {}
    for count in dict.fromkeys(each for each in counts.values() if each > 1) or [1]:
        title = f"spectrum arena {suite.label}" + (f" {count} runs" if environments else "")
        tasks = environments[re.sub(r"\W+", "_", title)] = {}
        for name, task in _distinct(pieces).items():
            policies = pieces[name]
            tasks[task] = {
                label: {
                    f"run_{place}": _marl_run(run["steps"], metrics(name, run))
                    for place, run in enumerate(policies[method] * (count // len(policies[method])))
                }
                for method, label in _distinct(counts).items()
                if counts[method] in (1, count)
            }
    return environments


def _marl_run(steps: int, metrics: dict[str, np.ndarray]) -> Row:
    return {
        "step_1": {"step_count": steps, **metrics},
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
