"""The results of a suite with tracks: skills from the best simple rule to the ceiling."""

import numpy as np
from matplotlib.figure import Figure

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.estimates import UNDEFINED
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
    "between -1 and 1. The IQMs in one row are over the same tasks. Brackets are 95% bootstrap "
    "intervals; with under five runs they tend to be too narrow. An IQM that only repeats one "
    "task's skill has that skill's interval."
)


def _task_of(row: Row) -> str:
    return f"{row['scenario']}/{row['track']}"


class SkillReport:
    def __init__(self, suite: Suite, names: list[str], pieces: Pieces) -> None:
        self._suite = suite
        self._names = names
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
        self._aggregated: dict[tuple[str, ...], Row] = {}
        self.overall = [row for track in (*TRACKS, ALL) for row in self._aggregates(track)]
        self.table = self._table()
        self.verdicts = [self._verdict(name) for name in names]
        self.verdicts += self._missing_skills()
        self.legend = _METHOD.format(iqm=suite.iqm_definition).replace("±", "The second number")

    def _on_track(self, track: str) -> list[str]:
        return [name for name, task in self._tasks.items() if track in (task.track, ALL)]

    def _counted(self, track: str, policy: str) -> list[str]:
        """Return the track's tasks on which the policy has a skill that counts."""
        return [name for name in self._on_track(track) if policy in self._resampled[name]]

    def _shared(self, track: str) -> list[str]:
        """Return the track's tasks that count for every policy that has any there."""
        counted = [self._counted(track, policy) for policy in self._shown]
        counted = [tasks for tasks in counted if tasks]
        if not counted:
            return []
        return [name for name in counted[0] if all(name in tasks for tasks in counted)]

    def _aggregate(self, policy: str, tasks: list[str]) -> Row:
        """Return the policy's figures over tasks that all count for it."""
        key = (policy, *tasks)
        if key not in self._aggregated:
            resampled = {name: self._resampled[name] for name in tasks}
            (row,) = statistics.aggregated(resampled, [policy], least=-1).rows
            rows = [each for each in self.rows if each["policy"] == policy]
            skills = [each["skill"] for each in rows if _task_of(each) in tasks]
            row["iqm"] = statistics.with_tasks_interval(row["iqm"], skills)
            self._aggregated[key] = row
        return self._aggregated[key]

    def _aggregates(self, track: str) -> list[Row]:
        """Return each policy's figures over its own tasks, and its IQM over the shared ones."""
        rows, shared = [], self._shared(track)
        for policy in self._shown:
            tasks = self._counted(track, policy)
            if not tasks:
                continue
            row = {"track": track, "tasks": len(tasks)} | self._aggregate(policy, tasks)
            row["shared_tasks"] = len(shared)
            row["shared_iqm"] = self._aggregate(policy, shared)["iqm"] if shared else UNDEFINED
            rows.append(row)
        return rows

    def _table(self) -> list[Row]:
        table = []
        for track in TRACKS:
            table += [self._task_line(name) for name in self._on_track(track)]
            table += self._iqm_lines(track)
        table += self._iqm_lines(ALL)
        blanks = {"task": ""} | dict.fromkeys(self._shown, "")
        return [blanks | line for line in table if len(line) > 1]

    def _task_line(self, name: str) -> Row:
        task = self._tasks[name]
        line: Row = {"task": f"{task.task.scenario.name}, {task.track}"}
        for row in self.rows:
            if _task_of(row) != name:
                continue
            if row["why_no_skill"]:
                line[row["policy"]] = "no skill"
            elif row["is_lower_bound"]:
                line[row["policy"]] = f"at most {row['skill'].high:.2f}"
            else:
                line[row["policy"]] = row["skill"]
        return line

    def _iqm_lines(self, track: str) -> list[Row]:
        """Return a line for the shared tasks, and one for each entrant's own if those differ.

        A line has only the policies that have a skill on all of its tasks.
        """
        shared, total = self._shared(track), len(self._on_track(track))
        owners = {tuple(shared): "shared"}
        for name in self._names:
            owners.setdefault(tuple(self._counted(track, name)), f"{name}'s")
        owners.pop((), None)
        lines = []
        for tasks, owner in owners.items():
            line: Row = {"task": f"IQM, {track}"}
            if len(tasks) < total:
                line["task"] += f", on {len(tasks)} of {total} tasks ({owner})"
            for policy in self._shown:
                if set(tasks) <= set(self._counted(track, policy)):
                    line[policy] = str(Bounds(self._aggregate(policy, list(tasks))["iqm"]))
            lines.append(line)
        return lines

    def _verdict(self, name: str) -> str:
        rows = [row for row in self.rows if row["policy"] == name]
        wins = sum(row["skill"].low > 1e-9 and not row["is_lower_bound"] for row in rows)
        said = f"{name} entered {len(rows)} of these {len(self._tasks)} tasks"
        said += f", and clearly beats the floor on {wins}."
        if tasks := self._counted(ALL, name):
            said += f" Its IQM over {len(tasks)} is {Bounds(self._aggregate(name, tasks)['iqm'])}."
            if name != PPO and set(tasks) <= set(self._counted(ALL, PPO)):
                said += (
                    f" On the same tasks, {PPO} has {Bounds(self._aggregate(PPO, tasks)['iqm'])}."
                )
        if bounds := [row["scenario"] for row in rows if row["is_lower_bound"]]:
            said += f" Lower bounds on exploitability are left out: {', '.join(bounds)}."
        return said

    def _missing_skills(self) -> list[str]:
        return [
            f"{row['policy']} has no skill on {_task_of(row)}, as {row['why_no_skill']}. "
            "Its IQMs leave that task out."
            for row in self.rows
            if row["why_no_skill"]
        ]

    def marl_eval(self) -> Row:
        pieces = {name: self._tasks[name].runs for name in self._shared(ALL)}
        shown = {
            name: {key: runs[key] for key in self._shown if self._tasks[name].counts(key)}
            for name, runs in pieces.items()
        }
        return exports.marl_eval(shown, self._suite, self._metrics)

    def _metrics(self, task: str, run: Piece) -> Row:
        return {"skill": np.clip([self._tasks[task].skill_of(run).mean], -1, 1)}

    def figures(self) -> dict[str, Figure]:
        common = {name: self._resampled[name] for name in self._shared(ALL)}
        profiles = statistics.aggregated(common, self._shown, least=-1)
        return {
            "skills": skills_figure(self.rows, self.overall, self._shown),
            "profiles": profiles_figure(
                profiles, f"skill, on the {len(common)} tasks that all share"
            ),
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
            rows = [row for row in self.rows if _task_of(row) == name]
            if rows:
                page.table([{key: row.get(key) for key in _COLUMNS} for row in rows])
