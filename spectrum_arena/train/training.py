"""Training that leaves a run folder, and can be stopped and resumed."""

import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spectrum_arena._support.errors import InputError, require_extra, warn, whole_number
from spectrum_arena._support.estimates import estimate
from spectrum_arena._support.files import PathLike
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.agents.network import policy_files
from spectrum_arena.agents.team import Team
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.policies import SELF, PolicyLike, is_baseline, profile
from spectrum_arena.catalogue.recipe import SHORT, Recipe
from spectrum_arena.catalogue.tracks import COMPETE
from spectrum_arena.envs import Predictor, Scenario, seeds
from spectrum_arena.envs.lineup import Episodes
from spectrum_arena.evaluation.datasets import load_dataset
from spectrum_arena.evaluation.games import joint_figures
from spectrum_arena.evaluation.scores import score_scale
from spectrum_arena.evaluation.trials import Trial
from spectrum_arena.integrations.minari import is_minari_id, load_minari
from spectrum_arena.train.learners import alone_in_training, new_team
from spectrum_arena.train.limits import BestWithinLimits
from spectrum_arena.train.recipes import MAX_STEPS, TOGETHER, look_up, opponents_on, recipe_for
from spectrum_arena.train.runs import (
    OPPONENTS,
    TENSORBOARD,
    Run,
    load_run,
    require_resumable,
    scenario_files,
)
from spectrum_arena.train.starting import finish_start, require_free, start_folder

if TYPE_CHECKING:
    from stable_baselines3.common.callbacks import BaseCallback

    from spectrum_arena.agents.callbacks import Callbacks
    from spectrum_arena.integrations.tensorboard import Board

CURVE_POINTS = 16
_CHECKPOINT_SECONDS = 60


@alone_in_training()
def train(
    scenario: Source,
    out: PathLike,
    *,
    algorithm: str | None = None,
    seed: int = 0,
    steps: int | None = None,
    opponents: PolicyLike | None = None,
    track: str | None = None,
    recipe: str | None = None,
    settings: dict[str, Any] | None = None,
    clone: PathLike | None = None,
    progress: bool = False,
    tensorboard: bool = False,
    callbacks: "Sequence[BaseCallback] | BaseCallback | None" = None,
) -> Run:
    """Train into the folder `out`: the first seat against `opponents`; or with "self", one policy
    for all seats; or with "independent", one for each, taking turns to best-respond; or with
    "population", a mixture of policies that each answered those before.

    By default the opponents are experts. A `track` chooses them, and the recipe: "compete" and
    "cooperate" seat the learner everywhere, and "cooperate" shares the rewards.

    The `scenario`, the track and the `algorithm` choose the recipe, unless `recipe` names one, such
    as "short" for a run of few steps. `steps` and `settings` replace only the values that they
    name, and one `seed` gives one set of weights. `clone` is a dataset to imitate first, as a file
    or a local Minari id, after which `steps` may be 0. On Ctrl-C a checkpoint is written before
    `KeyboardInterrupt` is raised. `progress` prints the recipe and shows a bar.

    `tensorboard` logs into the run folder. `callbacks` are SB3's; if one returns False, the run
    is returned unfinished, and can be resumed.

    Calls in several threads take turns; use processes to train side by side.
    """
    if tensorboard:
        require_extra("tensorboard", "tensorboard")
    scenario, folder = load(scenario), Path(out)
    opponents = opponents_on(scenario, track, opponents)
    settings = with_recipe_name(settings or {}, recipe)
    plan = recipe_for(scenario, algorithm, steps, settings, opponents, track)
    if plan.steps == 0 and clone is None:
        raise InputError("steps must be at least 1, unless there is a dataset to clone")
    files, named = scenario_files(scenario), str(opponents)
    if opponents not in TOGETHER and not is_baseline(scenario, opponents):
        files |= policy_files(profile(scenario, opponents), OPPONENTS)
        named = OPPONENTS
    require_free(folder, files)
    team = new_team(scenario, opponents, plan, seed)
    watching = _attach(callbacks, team)
    _warn_of_late_start(team, plan.steps)
    if progress:
        _print_recipe(scenario, track, plan, team)
    if clone is not None:
        dataset = load_minari(dataset_name(clone)) if is_minari_id(clone) else load_dataset(clone)
        dataset.check_fit(interface_of(scenario))
        for learner in team.learners:
            learner.clone(dataset.observations, dataset.actions)
    targets = (plan.settings, plan.steps, plan.curve_episodes)
    run = Run(folder, scenario, plan.algorithm, int(seed), named, *targets, track=track)
    run.cloned_from = None if clone is None else dataset_name(clone)
    validation = _validation(run, SELF if named in TOGETHER else opponents)
    if references := validation.naive_and_expert():
        for name, measured in zip((scenario.naive, scenario.expert), references, strict=True):
            assert measured.returns is not None
            run.baseline_returns[name] = float(measured.returns.mean())
    start_folder(folder, files)
    return _Session(run, team, validation, watching).carry_out(progress, tensorboard)


@alone_in_training()
def resume(
    folder: PathLike,
    *,
    steps: int | None = None,
    progress: bool = False,
    tensorboard: bool | None = None,
    callbacks: "Sequence[BaseCallback] | BaseCallback | None" = None,
) -> Run:
    """Continue the run in `folder` to its target, or to a new total of `steps`.

    It plays new episodes, so its weights differ from those of a run that was never stopped.
    This unpickles SB3's file. By default it logs to TensorBoard if it did before. A run keeps no
    `callbacks`: give them again. `progress` shows a bar.
    """
    run = load_run(folder)
    if steps is not None:
        run.target_steps = whole_number("steps", steps, max(run.steps, 1), MAX_STEPS)
    if run.finished:
        return run
    if tensorboard is None:
        tensorboard = (run.folder / TENSORBOARD).is_dir()
    if tensorboard:
        require_extra("tensorboard", "tensorboard")
    require_resumable(run)
    run.resumes += 1
    recipe = Recipe(run.algorithm, run.target_steps, run.settings, run.curve_episodes)
    opponents = run.opponents if run.opponents in TOGETHER else run.opponent_source
    team = new_team(run.scenario, opponents, recipe, run.seed, run.resumes, run.folder)
    watching = _attach(callbacks, team)
    _warn_of_late_start(team, run.target_steps)
    team.refill()
    session = _Session(run, team, _validation(run, run.opponent_source), watching)
    return session.carry_out(progress, tensorboard)


def with_recipe_name(settings: dict[str, Any], name: str | None) -> dict[str, Any]:
    """Add the recipe's name to the settings, which is how a run and a sweep record it."""
    if name is None:
        return settings
    if settings.get("recipe", name) != name:
        raise InputError(f"the recipe is named twice, as {name!r} and {settings['recipe']!r}")
    return settings | {"recipe": name}


def _print_recipe(scenario: Scenario, track: str | None, plan: Recipe, team: Team) -> None:
    settings = dict(plan.settings)
    name, recipe = look_up(scenario, track, plan.algorithm, settings.pop("recipe", None))
    lines = [f"Recipe {name} for {scenario.name}: {plan.algorithm}, {plan.steps:,} steps"]
    lines += [f"  {key}: {settings[key]}" for key in sorted(settings)]
    slots = team.learners[0].model.n_envs
    if slots != settings["slots"]:
        lines.append(f"slots is rounded to {slots}, to hold whole groups and tables of seats.")
    _, short = look_up(scenario, track, plan.algorithm, SHORT)
    if 0 < plan.steps < recipe.steps / 4 and short.settings != recipe.settings:
        lines.append(f"It was tuned for {recipe.steps:,} steps; --recipe short learns sooner.")
    print(*lines, sep="\n", file=sys.stderr)


def dataset_name(clone: PathLike) -> str:
    return Path(clone).as_posix() if is_minari_id(clone) else Path(clone).name


def _attach(callbacks: Any, team: Team) -> "Callbacks | None":
    if callbacks is None:
        return None
    from spectrum_arena.agents.callbacks import Callbacks

    watching = Callbacks(callbacks, team.learners[0].model)
    for learner in team.learners:
        learner.callbacks.append(watching)
    return watching


def _warn_of_late_start(team: Team, steps: int) -> None:
    start = getattr(team.learners[0].model, "learning_starts", 0)
    if 0 < (share := -(-steps // len(team.learners))) <= start:
        warn(
            f"learning_starts is {start:,} and a learner gets {share:,} steps, so the run ends "
            "before it learns; raise steps, or lower learning_starts"
        )


def _validation(run: Run, opponents: PolicyLike) -> Trial:
    return Trial(run.scenario, run.curve_episodes, seeds.VALIDATION, opponents=opponents)


class _Session:
    """One sitting of a run: learns, records the curve, and saves checkpoints."""

    def __init__(
        self, run: Run, team: Team, validation: Trial, callbacks: "Callbacks | None"
    ) -> None:
        self._run, self._team, self._validation = run, team, validation
        self._callbacks = callbacks
        self._board: Board | None = None
        self._saved_at = time.monotonic()
        self._best = BestWithinLimits(run, validation) if run.settings.get("keep_limits") else None

    def carry_out(self, progress: bool, tensorboard: bool) -> Run:
        if not tensorboard:
            return self._learn(progress)
        from spectrum_arena.integrations.tensorboard import Board

        references = self._validation.naive_and_expert()
        self._scale = references and score_scale(*references)
        models = [learner.model for learner in self._team.learners]
        self._board = Board(self._run.folder / TENSORBOARD, models)
        with closing(self._board):
            return self._learn(progress)

    def _learn(self, progress: bool) -> Run:
        run, team = self._run, self._team
        label = f"{run.algorithm} on {run.scenario.name}"
        with _deferred_interrupt() as stop, progress_bar(label, run.target_steps, progress) as show:

            def go_on() -> bool:
                show(team.steps)
                if team.steps >= run.curve[-1]["steps"] + run.target_steps / CURVE_POINTS:
                    self._add_point()
                if self._best and team.steps >= self._best.due:
                    self._best.consider(team.policies()[0], team.steps)
                if time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
                    self._checkpoint()
                return not (stop.is_set() or (self._callbacks and self._callbacks.stopped))

            self._checkpoint()
            finish_start(run.folder)
            team.learn(run.target_steps, go_on)
            self._checkpoint()
        if stop.is_set():
            raise KeyboardInterrupt(f"Stopped at step {run.steps:,}; {run.folder} can be resumed.")
        return run

    def _add_point(self) -> None:
        steps, policies = self._team.steps, self._team.policies()
        seats = len(interface_of(self._run.scenario).agents)
        table: Sequence[Predictor] = policies * (seats // len(policies))
        played = self._validation.play(table)
        answers = self._validation.answers
        joint = joint_figures(answers, table) if self._validation.opponents is None else {}
        if self._run.track == COMPETE and "exploitability" not in joint:
            gains = answers.exploitability(table, self._run.curve_episodes, seeds.VALIDATION)
            joint["exploitability"] = float(gains.mean())
        point = {"steps": steps, **estimate(played.returns)._asdict(), **joint}
        if self._board is not None:
            self._board.write(steps, self._figures(played, joint))
        earlier = [each for each in self._run.curve if each["steps"] < steps]
        self._run.curve = [*earlier, point]

    def _figures(self, played: Episodes, joint: dict[str, float]) -> dict[str, float | None]:
        scale = self._scale
        score = scale.place(played.returns).mean if scale and scale.is_clear else None
        figures = {"return": played.returns.mean(), "score": score, **joint}
        metrics = {f"metrics/{name}": value.mean for name, value in played.metrics.items()}
        return {f"validation/{name}": value for name, value in figures.items()} | metrics

    def _checkpoint(self) -> None:
        run, now = self._run, time.monotonic()
        self._add_point()
        run.steps, run.seconds = self._team.steps, run.seconds + now - self._saved_at
        self._saved_at = now
        self._team.save(run.folder, resumable=not run.finished)
        if self._best:
            self._best.consider(self._team.policies()[0], run.steps)
            self._best.save()
        run.save()


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into a flag, so that neither lands in the middle of an update."""
    stop = threading.Event()
    # Python allows signal handlers only in the main thread.
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
