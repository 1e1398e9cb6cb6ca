"""Suite 1's results: scores from the naive baseline to the expert."""

import numpy as np
from matplotlib.figure import Figure

from spectrum_arena._support.estimates import Estimate
from spectrum_arena._support.figures import interval_figure
from spectrum_arena._version import __version__
from spectrum_arena.benchmark import exports, statistics
from spectrum_arena.benchmark.exports import Bounds
from spectrum_arena.benchmark.profiles import profiles_figure
from spectrum_arena.benchmark.statistics import NAIVE, SIMPLE, Pieces, Row
from spectrum_arena.benchmark.suite import EXPERTS, FIRST_SEED, Suite
from spectrum_arena.benchmark.worker import Piece
from spectrum_arena.catalogue.model import model_of
from spectrum_arena.catalogue.policies import SELF, named_baseline
from spectrum_arena.evaluation.pages import Page

_METHOD = (
    "A score is 0 at the naive baseline and 1 at the expert, on the same episodes and against the "
    "same opponents. A margin is the score less simple's. ± gives a 95% interval, which joins the "
    "luck of the episodes with that of the runs. IQM is {iqm}, over scenarios and "
    "runs, with each score held between 0 and 1, and 0 for a run that breaks a limit. P(beats ppo) "
    "is the chance that a run scores above one of our PPO's, on a scenario drawn at random. "
    "Brackets are 95% bootstrap intervals; with under five runs they tend to be too narrow."
)


class ScoreReport:
    def __init__(self, suite: Suite, names: list[str], pieces: Pieces) -> None:
        self._suite, self._pieces = suite, pieces
        self.rows = statistics.by_scenario(pieces)
        self._overall = statistics.overall(pieces, suite.exact_quarters)
        self.overall = self._overall.rows
        for row in self.overall:
            row["iqm"] = statistics.with_tasks_interval(row["iqm"], self._scores(row["policy"]))
        self.table = _main_table(self.rows, self.overall)
        self.verdicts = [self._verdict(name) for name in names]
        if unscored := [name for name in pieces if name not in self._overall.scenarios]:
            self.verdicts.append(
                f"No score on {', '.join(unscored)}, as the expert's lead is not clear."
            )
        self.legend = (
            "Scores among experts with 95% intervals: 0 is the naive baseline and 1 the expert. "
            f"IQM is {suite.iqm_definition}, each held between 0 and 1."
        )

    def _scores(self, policy: str) -> list[Estimate]:
        """Return the policy's scores on the scenarios that its IQM is over."""
        among = [row for row in self.rows if (row["policy"], row["opponents"]) == (policy, EXPERTS)]
        return [row["score"] for row in among if row["scenario"] in self._overall.scenarios]

    def _verdict(self, name: str) -> str:
        among = [row for row in self.rows if row["policy"] == name and row["opponents"] == EXPERTS]
        wins = sum(row["margin"].low > 1e-9 and not row["runs_breaking_limits"] for row in among)
        said = f"{name} clearly beats simple on {wins} of {len(among)} scenarios"
        if name == SIMPLE:
            said = "simple is the best rule of one sentence"
        means = (row["iqm"].mean for row in self.overall if row["policy"] == name)
        return said + "".join(f", and its IQM is {mean:.2f}" for mean in means) + "."

    def marl_eval(self) -> Row:
        scored = {name: self._pieces[name] for name in self._overall.scenarios}
        return exports.marl_eval(scored or self._pieces, self._suite, self._metrics)

    def _metrics(self, scenario: str, run: Piece) -> Row:
        policies, metrics = self._pieces[scenario], {"return": np.array(run["returns"][EXPERTS])}
        if (gap := statistics.gap_of(policies, EXPERTS)) is not None:
            score = (metrics["return"] - policies[NAIVE][0]["returns"][EXPERTS]) / gap.mean()
            metrics["score"] = np.zeros_like(score) if run["broken_limits"] else score
            metrics["clipped_score"] = metrics["score"].mean(keepdims=True).clip(0, 1)
        return metrics

    def figures(self) -> dict[str, Figure]:
        panels: dict[str, dict] = {}
        for row in self.rows:
            if row["opponents"] == EXPERTS and row["policy"] != NAIVE:
                panels.setdefault(row["scenario"], {})[row["policy"]] = row["score"]
        panels["IQM over all"] = {
            row["policy"]: row["iqm"] for row in self.overall if row["policy"] != NAIVE
        }
        profiles = profiles_figure(self._overall, "score")
        return {"scores": interval_figure(panels, "score"), "profiles": profiles}

    def fill(self, page: Page, drawn: dict[str, Figure]) -> None:
        page.paragraph(" ".join(self.verdicts))
        page.table(self.table)
        page.figure(drawn["scores"], "Scores among experts, with their 95% intervals")
        method = _METHOD.format(iqm=self._suite.iqm_definition)
        page.paragraph(f"{method} Spectrum Arena {__version__}.")
        page.heading("Performance profiles")
        page.figure(drawn["profiles"], "The share of runs that reach each score")
        for task in self._suite.tasks:
            scenario = task.scenario
            page.heading(scenario.name)
            caveat = model_of(scenario).caveat(scenario) or ""
            rule = getattr(named_baseline(scenario, SIMPLE), "sentence", "the model's own.")
            page.paragraph(
                f"{task.episodes:,} episodes from seed {FIRST_SEED:,}. Naive is {scenario.naive}, "
                f"and the expert {scenario.expert}. Simple: {rule} {caveat}"
            )
            played = [row for row in self.rows if row["scenario"] == scenario.name]
            if len({row["opponents"] for row in played}) > 1:
                page.paragraph(
                    f"Against {SELF}, the policy fills every seat. Exploitability is the most that "
                    "one seat then gains by a best response."
                )
            _tables(page, played)


def _main_table(rows: list[Row], overall: list[Row]) -> list[Row]:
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


def _tables(report: Page, rows: list[Row]) -> None:
    shown = ["policy", "runs", "return", "score", "margin", "exploitability", "deterministic"]
    if any(row.get("runs_breaking_limits") for row in rows):
        shown.append("runs_breaking_limits")
    among = [row for row in rows if row["opponents"] == EXPERTS]
    report.table(
        [{key.replace("_", " "): row[key] for key in shown if key in row} for row in among]
    )
    others: dict[str, Row] = {}
    for row in rows:
        if row["opponents"] != EXPERTS and row["policy"] != NAIVE:
            line = others.setdefault(row["opponents"], {"score against": row["opponents"]})
            line[row["policy"]] = row["score"]
    if others:
        report.paragraph("")
        report.table(list(others.values()))
