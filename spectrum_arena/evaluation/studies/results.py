"""What a study found: tidy rows, and a figure for each metric."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from spectrum_arena._support.errors import InputError, suggest
from spectrum_arena._support.estimates import Estimate
from spectrum_arena._support.jobs import Record
from spectrum_arena._support.tables import Row
from spectrum_arena.catalogue.answers import Answers
from spectrum_arena.catalogue.describing import metrics_of
from spectrum_arena.catalogue.solver import EXACT
from spectrum_arena.envs import Scenario
from spectrum_arena.evaluation.studies.grid import Point, spell
from spectrum_arena.evaluation.studies.jobs import EXPLOITABILITY, RETURN, Job, estimate_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_EVERY_MODEL = {
    RETURN: ("reward per episode", "The sum of an agent's rewards over an episode."),
    EXPLOITABILITY: ("reward per episode", "The most that one agent gains by a best response."),
}


@dataclass(frozen=True)
class Study:
    """Some policies' metrics at each value of the varied settings.

    Attributes:
        scenario: The scenario's name.
        varied: The keys that were varied. The first is on the axis, and the others make panels.
        rows: A dict for each setting, policy and metric. It has each varied key, `policy`,
            `metric`, the `mean` with its 95% interval from `low` to `high`, the `unit`, the
            `method` ("exact", "regrets", "simulated" or "lower bound"), and the `broken_limits`.
        folder: Where the table, the figures and the report are, if they were written.
    """

    scenario: str
    varied: tuple[str, ...]
    rows: list[Row] = field(repr=False)
    folder: Path | None = None

    @property
    def metrics(self) -> list[str]:
        """The names of the metrics."""
        return list(dict.fromkeys(row["metric"] for row in self.rows))

    def plot(self, metric: str, against: str | None = None) -> "Figure":
        """Draw a metric at a column's width, with a line for each policy.

        Args:
            metric: One of `metrics`.
            against: Another metric for the horizontal axis, in place of the first varied key.

        Returns:
            A Matplotlib figure, which `savefig` writes.

        Raises:
            InputError: The study has no such metric.
        """
        from spectrum_arena.evaluation.studies.figures import draw

        require_metric(metric, self.metrics)
        if against is not None:
            require_metric(against, self.metrics)
        return draw(self.rows, self.varied, metric, against)


def require_metric(name: str, known: Sequence[str]) -> None:
    """Raise an `InputError` unless the metric is one of those known."""
    if name not in known:
        raise InputError(f"unknown metric {name!r}; {suggest(name, known)}")


def glossary(points: Sequence[Point]) -> dict[str, tuple[str, str]]:
    """Return the unit and the meaning of each metric that any of the points may have."""
    found = dict(_OF_EVERY_MODEL)
    for point in points:
        found.update(metrics_of(point.scenario))
    return found


def rows_of(job: Job, result: Record) -> list[Row]:
    """Return a job's row for each metric."""
    units = {name: unit for name, (unit, _) in glossary([job.point]).items()}
    rows = []
    for name, metric in result["metrics"].items():
        unit = units.get(name, "")
        if name == EXPLOITABILITY and metric["method"] == EXACT:
            unit = _unit_of_rates(job.point.scenario, units)
        row = job.point.values | {"policy": job.name, "metric": name}
        row |= estimate_of(metric)._asdict()
        row |= {"unit": unit, "method": metric["method"]}
        rows.append(row | {"broken_limits": " ".join(result["broken_limits"])})
    return rows


def _unit_of_rates(scenario: Scenario, units: Mapping[str, str]) -> str:
    return units.get(Answers(scenario).figure, "")


def table_of(study: Study, metric: str) -> list[Row]:
    """Return one metric for a person to read, with a row for each setting."""
    table: dict[tuple[str, ...], Row] = {}
    for row in study.rows:
        if row["metric"] == metric:
            setting = {key: spell(row[key]) for key in study.varied}
            line = table.setdefault(tuple(setting.values()), dict(setting))
            line[row["policy"]] = Estimate(row["mean"], row["low"], row["high"])
    return list(table.values())


def broken_limits(study: Study) -> list[Row]:
    """Return a row for each setting and policy that breaks one of the scenario's limits."""
    found: list[Row] = []
    for row in study.rows:
        breach = {key: spell(row[key]) for key in study.varied}
        breach |= {"policy": row["policy"], "breaks": row["broken_limits"]}
        if row["broken_limits"] and breach not in found:
            found.append(breach)
    return found
