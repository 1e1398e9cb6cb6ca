"""Plays the pieces that a benchmark's folder lacks, and writes its results."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from spectrum_arena._support.cache import digest, file_digests
from spectrum_arena._support.errors import InputError, warn, whole_number
from spectrum_arena._support.executors import run_jobs
from spectrum_arena._support.files import PathLike, atomic, to_json, write_text
from spectrum_arena._support.stored import FORMAT_VERSION, read_record, write_record
from spectrum_arena._support.tables import to_csv
from spectrum_arena._version import __version__
from spectrum_arena.benchmark import exports
from spectrum_arena.benchmark.entrants import PPO, Entry, Player, name_of, players_of
from spectrum_arena.benchmark.statistics import EXPERT, NAIVE, SIMPLE, Pieces, Row
from spectrum_arena.benchmark.suite import Suite, open_suite
from spectrum_arena.benchmark.worker import Job, carry_out, is_whole_piece
from spectrum_arena.catalogue.loading import Source
from spectrum_arena.catalogue.simple import code_of_model, search_key
from spectrum_arena.envs import Scenario
from spectrum_arena.evaluation.pages import Page
from spectrum_arena.evaluation.skills import REFERENCES
from spectrum_arena.train.runs import claim, scenario_files

_PIECE, _RESULTS = "spectrum-arena benchmark piece", "spectrum-arena benchmark results"
Plan = dict[str, dict[str, list[Job]]]  # by task and policy


@dataclass(frozen=True)
class BenchmarkResult:
    """`rows` has one for each scenario, opponents and policy, and `overall` one for each policy.

    In suite 2 they have one for each task and policy, and for each track, or "all", and policy.
    There `iqm` is over the `tasks` on which the policy has a skill, and `shared_iqm`, by which
    policies can be compared, is over the `shared_tasks` on which all have one.
    Each figure has its 95% interval under `_low` and `_high`. `suite` says what was played, and
    `ran` counts the pieces that this call played. `folder` is None if nothing was written.
    `verdicts` are the report's conclusions, in words.
    """

    suite: str
    verdicts: list[str]
    rows: list[Row] = field(repr=False)
    overall: list[Row]
    folder: Path | None
    ran: int
    _table: list[Row] = field(repr=False, compare=False)


def benchmark(
    policy: Entry | Mapping[str, Entry],
    out: PathLike | None = None,
    *,
    quick: bool = False,
    suite: int = 1,
    tracks: Sequence[str] | None = None,
    scenarios: Sequence[Source] | None = None,
    runs: int | None = None,
    deterministic: bool | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> BenchmarkResult:
    """Score a policy, or several by name, beside our PPO, `simple` and the expert.

    A policy is a baseline's name, a folder of runs, or a function from a scenario to a policy,
    given itself or as "module:function". If that takes a `seed`, it is called for `runs` of them
    (3, or 1 if `quick`). `out` gets the report, and the same call goes on from there after a kill.
    `scenarios` replace the suite's own. With several `workers`, a script must call this under
    `if __name__ == "__main__":`. The workers of a Dask `scheduler` must be able to import the
    modules that your function comes from or uses.

    Suite 2 gives each policy's skill on every task, or on those of `tracks` and `scenarios`. A
    function gets the `track` if it takes one, and returns None to stay out of a task.

    `deterministic` is as in `evaluate`, for your policies alone. Each row says how it played.
    `progress` shows a bar.
    """
    if isinstance(scenarios, str | os.PathLike | Scenario | Mapping):
        scenarios = [scenarios]
    chosen = open_suite(suite, quick, scenarios, [tracks] if isinstance(tracks, str) else tracks)
    entries = dict(policy) if isinstance(policy, Mapping) else {name_of(policy): policy}
    runs = None if runs is None else whole_number("runs", runs, 1, 100)
    plan = _plan(chosen, entries, runs, deterministic)
    workers = whole_number("workers", workers, 1, 1024)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        claim(folder, "benchmark")
        jobs = {job.key: job for row in plan.values() for each in row.values() for job in each}
        missing = [job for job in jobs.values() if not _is_kept(folder, job)]
        calls = [job for job in jobs.values() if job.player.function is not None]
        if kept := len({job.key for job in calls} - {job.key for job in missing}):
            warn(
                f"{folder} holds {kept} of your function's {len(calls)} results, from a call that "
                "was stopped. If weights or data that it uses have changed since, delete "
                f"{folder / 'pieces'} and start again"
            )
        # What a function loads may change unseen, so its pieces serve only to resume after a kill.
        try:
            _play(missing, folder, workers, scheduler, progress)
        except Exception:
            _discard(folder, calls)
            raise
        pieces = {
            scenario: {name: [_piece(folder, job) for job in each] for name, each in row.items()}
            for scenario, row in plan.items()
        }
        result = _conclude(chosen, list(entries), pieces, None if out is None else folder)
        _discard(folder, calls)
    unmoved = {
        row["policy"]
        for row in result.rows
        if deterministic not in (None, row["deterministic"])
        and row["policy"] not in _references(chosen)
    }
    if unmoved:
        warn(f"deterministic={deterministic} had no effect on {', '.join(sorted(unmoved))}")
    return replace(result, ran=len(missing))


def _references(suite: Suite) -> tuple[str, ...]:
    return (PPO, *REFERENCES) if suite.has_tracks else (PPO, SIMPLE, EXPERT, NAIVE)


def check_before_training(suite: Suite, entries: dict[str, Entry], trained_name: str) -> None:
    """Raise now the `InputError` that the entries or their names would cause after training."""
    _check_names(suite, entries | {trained_name: []})
    for name, entry in entries.items():
        _require_a_task(name, players_of(entry, suite, None))


def _check_names(suite: Suite, entries: dict[str, Entry]) -> None:
    for name, entry in entries.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a policy's name must be some text, not {name!r}")
        if name.lower() in _references(suite) and entry != name:
            raise InputError(f"{name!r} is the name of one of our own rows; give yours another")


def _require_a_task(name: str, players: dict[str, list[Player]]) -> None:
    if name != PPO and not any(players.values()):
        raise InputError(f"{name} entered none of the tasks: {', '.join(players)}")


def _plan(
    suite: Suite, entries: dict[str, Entry], runs: int | None, deterministic: bool | None = None
) -> Plan:
    if deterministic not in (None, True, False):
        raise InputError(f"deterministic must be True, False or None, not {deterministic!r}")
    if deterministic is not None and set(entries) <= set(_references(suite)):
        raise InputError("our own rows always play as the suite fixes; leave out deterministic")
    forced = None if deterministic is None else bool(deterministic)
    _check_names(suite, entries)
    everyone = entries | {name: name for name in _references(suite) if name not in entries}
    players = {name: players_of(entry, suite, runs) for name, entry in everyone.items()}
    for name in entries:
        _require_a_task(name, players[name])
    firsts = [found[0] for each in players.values() for found in each.values() if found]
    trained = any(isinstance(entry, list) for entry in entries.values())
    if runs is not None and not trained and all(player.seed is None for player in firsts):
        raise InputError("runs needs a function that takes a seed")
    modes = {name: None if name in _references(suite) else forced for name in players}
    plan: Plan = {}
    for task in suite.tasks:
        scenario = task.scenario
        files = file_digests(scenario_files(scenario))
        fixed = [__version__, files, code_of_model(scenario), task.home, task.episodes]
        if task.track:
            fixed += [task.track, search_key(scenario, task.track)]
        plan[task.name] = {
            name: [
                Job(
                    digest([fixed, player.identity(), player.function and name, modes[name]]),
                    task,
                    player,
                    modes[name],
                )
                for player in by_task[task.name]
            ]
            for name, by_task in players.items()
            if by_task[task.name]
        }
    return plan


def _file_of(folder: Path, job: Job) -> Path:
    return folder / "pieces" / f"{job.key}.json"


def _piece(folder: Path, job: Job) -> Row:
    return read_record(_file_of(folder, job), _PIECE) | {"steps": job.player.steps}


def _is_kept(folder: Path, job: Job) -> bool:
    with suppress(InputError):
        return is_whole_piece(job, _piece(folder, job))
    return False


def _discard(folder: Path, jobs: list[Job]) -> None:
    for job in jobs:
        _file_of(folder, job).unlink(missing_ok=True)


def _play(
    jobs: list[Job], folder: Path, workers: int, scheduler: str | None, progress: bool
) -> None:
    with closing(run_jobs(carry_out, jobs, workers, scheduler, "benchmark", progress)) as endings:
        for job, ending in endings:
            if isinstance(ending, BaseException):
                ending.add_note(f"on {job.task.name}")
                raise ending
            write_record(_file_of(folder, job), _PIECE, ending)


def _conclude(
    suite: Suite, names: list[str], pieces: Pieces, folder: Path | None
) -> BenchmarkResult:
    from matplotlib import rc_context

    from spectrum_arena.benchmark.score_report import ScoreReport
    from spectrum_arena.benchmark.skill_report import SkillReport

    report = (SkillReport if suite.has_tracks else ScoreReport)(suite, names, pieces)
    report.verdicts += [
        _manner(name, report.rows) for name in names if name not in _references(suite)
    ]
    rows, overall = exports.flat(report.rows), exports.flat(report.overall)
    if folder is not None:
        stamp = {"suite": suite.label, "version": __version__}
        write_record(folder / "results.json", _RESULTS, stamp | {"rows": rows, "overall": overall})
        stamp["format_version"] = str(FORMAT_VERSION)
        for name, lines in (("results", rows), ("overall", overall)):
            write_text(folder / f"{name}.csv", to_csv([row | stamp for row in lines]))
        write_text(folder / "table.tex", exports.latex(report.table, suite, report.legend))
        write_text(folder / "marl-eval.json", to_json(report.marl_eval()))
        drawn = report.figures()
        for name, figure in drawn.items():
            if suite.quick or not suite.is_whole:
                figure.suptitle(suite.label, fontsize=10, wrap=True)
            for suffix in ("pdf", "svg"):
                # Journals refuse the Type 3 fonts that Matplotlib would embed.
                with rc_context({"pdf.fonttype": 42}), atomic(folder / f"{name}.{suffix}") as path:
                    figure.savefig(path)
        page = Page(f"Spectrum Arena benchmark: {suite.label}")
        report.fill(page, drawn)
        page.write(folder / "report.html")
    return BenchmarkResult(suite.label, report.verdicts, rows, overall, folder, 0, report.table)


def _manner(name: str, rows: list[Row]) -> str:
    modes = {row["deterministic"] for row in rows if row["policy"] == name}
    if modes == {True}:
        return f"{name} played with deterministic=True."
    if modes == {False}:
        return f"{name} sampled its actions."
    return f"{name} sampled its actions in some runs, and not in others."
