"""Draws a sweep's `policies` beside its algorithms, as a study over its settings."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import InputError
from spectrum_arena._support.executors import Workers
from spectrum_arena._support.tables import Row
from spectrum_arena._support.yaml_files import read_yaml
from spectrum_arena.catalogue.loading import load_relative
from spectrum_arena.catalogue.model import tuned_recipe
from spectrum_arena.catalogue.policies import SELF, PolicyLike, is_baseline
from spectrum_arena.envs import Scenario
from spectrum_arena.evaluation.studies import Study
from spectrum_arena.evaluation.studies.driver import measure, plan_jobs
from spectrum_arena.evaluation.studies.grid import Point, points_of
from spectrum_arena.evaluation.studies.jobs import Conditions, Job, plan_job
from spectrum_arena.evaluation.studies.report import file_name, write_report
from spectrum_arena.train.recipes import TOGETHER, opponents_on
from spectrum_arena.train.sweeps.plan import SweepFile, spelled
from spectrum_arena.train.sweeps.summary import group_by, interquartile_mean

_OVER_SEEDS = (
    "An algorithm is trained anew at each value. With several seeds its line is the interquartile "
    "mean of its runs, and its band shows how training varies."
)


@dataclass(frozen=True)
class Comparison:
    """The study of one of a sweep's scenarios, on one track and against one kind of opponents.

    Attributes:
        name: The name of its folder.
        file: The sweep.
        track: The track, if the sweep names any.
        opponents: The opponents, as the sweep names them.
        points: The combinations of the sweep's settings.
        conditions: What the policies and the runs meet alike.
        jobs: The jobs of the sweep's `policies`.
    """

    name: str
    file: SweepFile
    track: str | None
    opponents: str | None
    points: list[Point]
    conditions: Conditions
    jobs: list[Job]


def plan_comparisons(path: Path) -> list[Comparison]:
    """Return the file's studies, which are none without `policies`. Every policy is checked."""
    file = SweepFile.parse(read_yaml(path), str(path))
    if not file.policies:
        return []
    comparisons = []
    for source, track, opponents in itertools.product(file.scenarios, file.track, file.opponents):
        try:
            comparisons.append(_plan(file, path.parent, source, track, opponents))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return comparisons


def compare(comparison: Comparison, folder: Path, runs: list[Row], workers: Workers) -> Study:
    """Measure the policies and the sweep's `runs` alike, and write the study into `folder`."""
    home = folder / "studies" / comparison.name
    points = comparison.points
    lines = []
    for point in points:
        for name, seeds in _runs_at(comparison, point, runs).items():
            paths = [folder / run["run"] for run in seeds]
            lines.append([plan_job(point, name, path, comparison.conditions) for path in paths])
    lines += [[job] for job in comparison.jobs]
    measured = iter(measure([job for line in lines for job in line], home, workers))
    rows = []
    for line in lines:
        rows += _over_seeds(list(itertools.islice(measured, len(line))))
    study = Study(points[0].scenario.name, tuple(points[0].values), rows, home)
    write_report(study, home, points, comparison.conditions, remark=_OVER_SEEDS)
    return study


def _plan(
    file: SweepFile, folder: Path, source: str, track: str | None, opponents: str | None
) -> Comparison:
    vary: dict[str, Any] = {key: own for key, own in file.settings.items() if len(own) > 1}
    fixed = {key: own[0] for key, own in file.settings.items() if key not in vary}
    if not vary:  # the scenario's name is then the one row of a dot plot
        vary = {"name": [load_relative(source, fixed, folder).name]}
        fixed.pop("name", None)
    points = points_of(source, vary, fixed, folder)
    scenario = points[0].scenario
    rivals = opponents_on(scenario, track, opponents)
    seated = SELF if rivals in TOGETHER else _located(scenario, rivals, folder)
    episodes = file.episodes or tuned_recipe(scenario).episodes
    conditions = Conditions(episodes, opponents=seated, track=track)
    policies = {name: _located(scenario, name, folder) for name in file.policies}
    parts = [scenario.name, track, opponents if len(file.opponents) > 1 else None]
    name = file_name("-".join(part for part in parts if part))
    jobs = plan_jobs(points, policies, conditions)
    return Comparison(name, file, track, opponents, points, conditions, jobs)


def _located(scenario: Scenario, name: str, folder: Path) -> PolicyLike:
    return name if is_baseline(scenario, name) else folder / Path(name).expanduser()


def _runs_at(comparison: Comparison, point: Point, runs: list[Row]) -> dict[str, list[Row]]:
    """Return the runs that were trained at the point, by the name of their line."""
    file = comparison.file
    settings = {key: point.values.get(key, own[0]) for key, own in file.settings.items()}
    tasks = group_by(runs, "scenario", "track", "settings")
    lines = {}
    for opponents, hyper, varied in file.variants():
        if opponents != comparison.opponents:
            continue
        task = tasks.get((point.scenario.name, comparison.track, spelled(settings | varied)), [])
        variant = spelled({key: hyper[key] for key in file.hyper_grid})
        for (algorithm,), seeds in group_by(task, "algorithm").items():
            name = f"{algorithm} {variant}".strip()
            lines[f"{name}, trained here" if name in file.policies else name] = seeds
    return lines


def _over_seeds(runs: list[list[Row]]) -> list[Row]:
    """Join the rows of one line's runs at one point, for each metric that all of them have."""
    if len(runs) == 1:
        return runs[0]
    by_metric = [{row["metric"]: row for row in rows} for rows in runs]
    joined = []
    for metric, first in by_metric[0].items():
        rows = [run[metric] for run in by_metric if metric in run]
        if len(rows) < len(runs):
            continue
        value = interquartile_mean([[row["mean"] for row in rows]])
        methods = " and ".join(sorted({row["method"] for row in rows}))
        limits = " ".join(sorted({name for row in rows for name in row["broken_limits"].split()}))
        how = {"method": f"{methods}, over {len(runs)} runs", "broken_limits": limits}
        joined.append(first | value._asdict() | how)
    return joined
