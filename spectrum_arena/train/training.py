"""Training that leaves a run folder, and can be stopped and resumed."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spectrum_arena._support.errors import InputError, require_extra, whole_number
from spectrum_arena._support.estimates import estimate
from spectrum_arena._support.files import PathLike
from spectrum_arena._support.progress import progress_bar
from spectrum_arena.agents import NetworkPolicy
from spectrum_arena.agents.algorithms import algorithm_for
from spectrum_arena.agents.network import POLICY_FILE
from spectrum_arena.catalogue.environments import simulator
from spectrum_arena.catalogue.loading import Source, load
from spectrum_arena.catalogue.model import interface_of
from spectrum_arena.catalogue.policies import (
    PolicyLike,
    is_baseline,
    is_self,
    resolve,
    rivals,
    seating,
)
from spectrum_arena.envs import Predictor, Scenario
from spectrum_arena.envs.lineup import MAX_EVALUATION_SEED
from spectrum_arena.envs.views.slots import Slots
from spectrum_arena.train.evaluation import Trial
from spectrum_arena.train.recipes import MAX_STEPS, Recipe, recipe_for
from spectrum_arena.train.runs import OPPONENTS_FILE, Run, load_run, require_empty

if TYPE_CHECKING:
    from spectrum_arena.agents.learner import Learner

CURVE_POINTS = 16
_CHECKPOINT_SECONDS = 60
# Seeds fall in three ranges that never meet: evaluation, then validation, then training.
_VALIDATION_SEED, _TRAINING_SEED = 2**33, 2**34


def train(
    scenario: Source,
    out: PathLike,
    *,
    algorithm: str | None = None,
    seed: int = 0,
    steps: int | None = None,
    opponents: PolicyLike = "expert",
    settings: dict[str, Any] | None = None,
    progress: bool = False,
) -> Run:
    """Train the first seat, or with `opponents="self"` one policy for all, into the folder `out`.

    `settings` replace the tuned hyperparameters. On Ctrl-C a checkpoint is written before
    `KeyboardInterrupt` is raised.
    """
    scenario, folder = load(scenario), Path(out)
    recipe = recipe_for(scenario, algorithm, steps, settings)
    require_empty(folder)
    require_extra("train", "stable_baselines3", "sb3_contrib")
    learned = None
    if not (is_self(opponents) or is_baseline(scenario, opponents)):
        learned = resolve(scenario, opponents)
        if not isinstance(learned, NetworkPolicy):
            raise InputError(
                "a run folder can record a baseline's name or a trained policy as opponents; "
                "to train against your own, use sb3_env"
            )
    learner = new_learner(scenario, seating(scenario, opponents), recipe, seed)
    run = Run(
        folder,
        scenario,
        recipe.algorithm,
        int(seed),
        str(opponents) if learned is None else OPPONENTS_FILE,
        recipe.settings,
        recipe.steps,
        recipe.curve_episodes,
    )
    validation = _validation(run, opponents)
    if references := validation.references():
        for name, measured in zip((scenario.naive, scenario.expert), references, strict=True):
            run.baseline_returns[name] = float(measured.returns.mean())
    require_empty(folder)  # another run may have started there meanwhile
    run.save_scenario()
    if isinstance(learned, NetworkPolicy):
        learned.save(folder / OPPONENTS_FILE)
    return _Session(run, learner, validation).carry_out(progress)


def resume(folder: PathLike, *, steps: int | None = None, progress: bool = False) -> Run:
    """Continue a run to its target, or to a new total of `steps`. This unpickles SB3's file."""
    run = load_run(folder)
    if steps is not None:
        run.target_steps = whole_number("steps", steps, max(run.steps, 1), MAX_STEPS)
    if run.finished:
        return run
    run.resumes += 1
    recipe = Recipe(run.algorithm, run.target_steps, run.settings)
    seats = seating(run.scenario, run.opponent_source)
    learner = new_learner(run.scenario, seats, recipe, run.seed, run.resumes, run.folder)
    return _Session(run, learner, _validation(run, run.opponent_source)).carry_out(progress)


def new_learner(
    scenario: Scenario,
    seats: list[Predictor | None],
    recipe: Recipe,
    seed: int,
    stage: int = 0,
    checkpoint: Path | None = None,
) -> "Learner":
    """A learner for the seats that are None. Each seed and stage gets episodes of its own."""
    require_extra("train", "stable_baselines3", "sb3_contrib")
    from spectrum_arena.agents.learner import Learner
    from spectrum_arena.envs.views.sb3 import SB3VecEnv

    seed = whole_number("seed", seed, 0, MAX_EVALUATION_SEED)
    copies = max(recipe.settings["slots"] // seats.count(None), 1)
    env = SB3VecEnv(Slots(simulator(scenario, copies), seats))
    algorithm = algorithm_for(recipe.algorithm, interface_of(scenario))
    env_seed = _TRAINING_SEED + (seed << 30) + (stage << 16)
    return Learner(env, algorithm, recipe.settings, seed, env_seed, checkpoint)


def _validation(run: Run, opponents: PolicyLike) -> Trial:
    others = rivals(run.scenario, opponents)
    return Trial(run.scenario, others, run.curve_episodes, _VALIDATION_SEED)


class _Session:
    """One sitting of a run: learns, records the curve, and saves checkpoints."""

    def __init__(self, run: Run, learner: "Learner", validation: Trial) -> None:
        self._run, self._learner, self._validation = run, learner, validation
        self._saved_at = time.monotonic()

    def carry_out(self, progress: bool) -> Run:
        run, learner = self._run, self._learner
        label = f"{run.algorithm} on {run.scenario.name}"
        with _deferred_interrupt() as stop, progress_bar(label, run.target_steps, progress) as show:

            def go_on() -> bool:
                show(learner.steps)
                if learner.steps >= run.curve[-1]["steps"] + run.target_steps / CURVE_POINTS:
                    self._add_point()
                if time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
                    self._checkpoint()
                return not stop.is_set()

            self._checkpoint()
            learner.learn(run.target_steps, go_on)
            self._checkpoint()
        if stop.is_set():
            raise KeyboardInterrupt(f"Stopped at step {run.steps:,}; {run.folder} can be resumed.")
        return run

    def _add_point(self) -> None:
        steps, returns = self._learner.steps, self._validation.play(self._learner.policy()).returns
        earlier = [point for point in self._run.curve if point["steps"] < steps]
        self._run.curve = [*earlier, {"steps": steps, **estimate(returns)._asdict()}]

    def _checkpoint(self) -> None:
        run, now = self._run, time.monotonic()
        self._add_point()
        run.steps, run.seconds = self._learner.steps, run.seconds + now - self._saved_at
        self._saved_at = now
        self._learner.save(run.folder, resumable=not run.finished)
        self._learner.policy().save(run.folder / POLICY_FILE)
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
