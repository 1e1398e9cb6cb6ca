"""The results of a suite with tracks: skills from the best simple rule to the ceiling."""

import numpy as np
from matplotlib.figure import Figure

from spectrum_arena._support.errors import InputError
from spectrum_arena._version import __version__
from spectrum_arena.benchmark import exports, statistics
from spectrum_arena.benchmark.entrants import PPO
from spectrum_arena.benchmark.exports import Bounds
from spectrum_arena.benchmark.profiles import profiles_figure
from spectrum_arena.benchmark.skill_picture import ALL, skills_figure
from spectrum_arena.benchmark.skill_statistics import TaskSkills
from spectrum_arena.benchmark.statistics import Pieces, Row
from spectrum_arena.benchmark.suite import FIRST_SEED, Suite
from spectrum_arena.benchmark.worker import Piece
from spectrum_arena.catalogue.policies import named_baseline
from spectrum_arena.catalogue.simple import SIMPLE
from spectrum_arena.catalogue.tracks import TRACKS
from spectrum_arena.evaluation.pages import Page

_COLUMNS = ("policy", "runs", "skill", "worst_skill", "value", "floor", "ceiling", "measure")
_METHOD = (
    "Skill is 0 at the floor, which is the track's best simple rule, 1 at the ceiling, and -1 "
    "at the naive baseline. A run that breaks a limit gets -1. ± gives a 95% interval, which joins "
    "the luck of the episodes with that of the runs. IQM is {iqm}, over tasks and runs, each held "
    "between -1 and 1. Brackets are 95% bootstrap intervals; with under five runs they tend to be "
    "too narrow."
)


class SkillReport:
    def __init__(self, suite: Suite, names: list[str], pieces: Pieces) -> None:
        self._suite = suite
        self._tasks = {task.name: TaskSkills(task, pieces[task.name]) for task in suite.tasks}
        entered = {name for task in self._tasks.values() for name in task.runs}
        for name in set(names) - entered:
            raise InputError(f"{name} entered none of the tasks: {', '.join(self._tasks)}")
        self._shown = [name for name in dict.fromkeys([*names, PPO]) if name in entered]
        self.rows = [
            task.row(name)
            for task in self._tasks.values()
            for name in self._shown
            if name in task.runs
        ]
        rng = np.random.default_rng(0)
        self._resampled = {name: task.resampled(rng) for name, task in self._tasks.items()}
        self.overall = [row for track in (*TRACKS, ALL) for row in self._aggregates(track)]
        self.table = self._table()
        self.verdicts = [self._verdict(name) for name in names]
        if unscored := [name for name, task in self._tasks.items() if task.scale.skill is None]:
            self.verdicts.append(
                f"No skill on {', '.join(unscored)}, as the ceiling's lead is not clear."
            )
        self.legend = _METHOD.format(iqm=suite.iqm_definition).replace("±", "The second number")

    def _aggregates(self, track: str) -> list[Row]:
        """Each over the tasks that count for the policy."""
        rows = []
        for policy in self._shown:
            tasks = {
                name: self._resampled[name]
                for name, task in self._tasks.items()
                if track in (task.track, ALL) and task.counts(policy)
            }
            found = statistics.aggregated(tasks, [policy], least=-1).rows
            rows += [{"track": track, "tasks": len(tasks)} | row for row in found]
        return rows

    def _table(self) -> list[Row]:
        lines: dict[tuple[str, str], Row] = {}
        for row in self.rows:
            line = lines.setdefault((row["track"], row["scenario"]), {})
            bound = f"at most {row['skill'].high:.2f}" if row["is_lower_bound"] else None
            line[row["policy"]] = bound or row["skill"]
        for row in self.overall:
            total = sum(row["track"] in (task.track, ALL) for task in self._tasks.values())
            part = f" on {row['tasks']} of {total}" if row["tasks"] < total else ""
            lines.setdefault((row["track"], "IQM"), {})[row["policy"]] = (
                f"{Bounds(row['iqm'])}{part}"
            )
        order = sorted(lines, key=lambda key: (*TRACKS, ALL).index(key[0]))
        return [{"task": f"{name}, {track}"} | lines[track, name] for track, name in order]

    def _verdict(self, name: str) -> str:
        rows = [row for row in self.rows if row["policy"] == name]
        wins = sum(row["skill"].low > 1e-9 and not row["is_lower_bound"] for row in rows)
        said = f"{name} entered {len(rows)} of these {len(self._tasks)} tasks"
        said += f", and clearly beats the floor on {wins}."
        for row in self.overall:
            if (row["policy"], row["track"]) == (name, ALL):
                said += f" Its IQM over {row['tasks']} is {Bounds(row['iqm'])}."
        if bounds := [row["scenario"] for row in rows if row["is_lower_bound"]]:
            said += f" Lower bounds on exploitability are left out: {', '.join(bounds)}."
        return said

    def _common(self) -> list[str]:
        """The tasks that count for every policy that has any."""
        scored = [
            name for name in self._shown if any(name in each for each in self._resampled.values())
        ]
        return [
            name for name, task in self._tasks.items() if scored and all(map(task.counts, scored))
        ]

    def marl_eval(self) -> Row:
        pieces = {name: self._tasks[name].runs for name in self._common()}
        shown = {
            name: {key: runs[key] for key in self._shown if self._tasks[name].counts(key)}
            for name, runs in pieces.items()
        }
        return exports.marl_eval(shown, self._suite, self._metrics)

    def _metrics(self, task: str, run: Piece) -> Row:
        return {"skill": np.clip([self._tasks[task].skill_of(run).mean], -1, 1)}

    def figures(self) -> dict[str, Figure]:
        common = {name: self._resampled[name] for name in self._common()}
        profiles = statistics.aggregated(common, self._shown, least=-1)
        return {
            "skills": skills_figure(self.rows, self.overall, self._shown),
            "profiles": profiles_figure(profiles, f"skill, on {len(common)} tasks"),
        }

    def fill(self, page: Page, drawn: dict[str, Figure]) -> None:
        page.figure(drawn["skills"], "Each policy's skill on each task, between floor and ceiling")
        page.lead(" ".join(self.verdicts))
        page.table(self.table)
        method = _METHOD.format(iqm=self._suite.iqm_definition)
        page.paragraph(f"{method} Spectrum Arena {__version__}.")
        page.heading("Performance profiles")
        page.figure(drawn["profiles"], "The share of runs that reach each skill")
        for name, found in self._tasks.items():
            task, scale = found.task, found.scale
            rule = named_baseline(task.scenario, SIMPLE, found.track)
            page.heading(name)
            page.paragraph(
                f"Floor: {getattr(rule, 'sentence', SIMPLE)} Ceiling ({scale.ceiling_kind}): "
                f"{scale.ceiling_method}. Floor to ceiling is {scale.share_above_floor or 0:.1%} "
                f"of naive to ceiling. Figures with ± are from {task.episodes:,} episodes, from "
                f"seed {FIRST_SEED:,}."
            )
            rows = [row for row in self.rows if f"{row['scenario']}/{row['track']}" == name]
            if rows:
                page.table([{key: row.get(key) for key in _COLUMNS} for row in rows])
