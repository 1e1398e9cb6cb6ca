"""The benchmark's results for other programs: flat rows, LaTeX, and marl-eval's JSON."""

import math
import re
from typing import Any

from spectrum_arena._support.estimates import Estimate
from spectrum_arena.train.protocol import statistics
from spectrum_arena.train.protocol.statistics import NAIVE, Pieces, Row
from spectrum_arena.train.protocol.suite import EXPERTS, Suite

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
        own = (None if math.isnan(each) else float(each) for each in value)
        return dict(zip((key, f"{key}_low", f"{key}_high"), own, strict=True))

    return [
        {name: own for pair in row.items() for name, own in columns(*pair).items()} for row in rows
    ]


def main_table(rows: list[Row], overall: list[Row]) -> list[Row]:
    """A row for each policy: its scores among experts, and its figures over all scenarios."""
    table: dict[str, Row] = {}
    for row in rows:
        if row["opponents"] == EXPERTS and row["policy"] != NAIVE:
            own = table.setdefault(row["policy"], {"policy": row["policy"]})
            own[row["scenario"]] = row["score"]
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
        "naive baseline and 1 the expert. IQM is the interquartile mean of scores held to [0, 1]."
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
    """It wants as many runs of every method, so the first with several sets their number.

    A single run, such as a baseline's, is repeated. A method with too few is left out.
    """
    names = dict.fromkeys(name for own in pieces.values() for name in own)
    counts = {name: min(len(own.get(name, ())) for own in pieces.values()) for name in names}
    count = next((own for own in counts.values() if own > 1), 1)
    tasks: dict[str, Any] = {}
    for scenario, policies in pieces.items():
        gap, naive = statistics.gap_of(policies, EXPERTS), policies[NAIVE][0]["returns"][EXPERTS]
        for name in (name for name in names if counts[name] == 1 or counts[name] >= count):
            runs = tasks.setdefault(scenario, {}).setdefault(name.replace(",", ";"), {})
            for place in range(count):
                run = policies[name][place % counts[name]]
                own = statistics.returns_of([run], EXPERTS)[0]
                metrics = {"return": own}
                if gap is not None:
                    metrics["score"] = (own - naive) / gap.mean()
                runs[f"run_{place}"] = {
                    "step_1": {"step_count": run["steps"], **metrics},
                    "absolute_metrics": {key: [metrics[key].mean()] for key in metrics},
                }
    return {re.sub(r"\W+", "_", f"spectrum arena {suite.label}"): tasks}
