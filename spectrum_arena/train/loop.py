"""The training loop, from the start or the resumption of a run to its end or its interruption."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from spectrum_arena._support.progress import progress_bar
from spectrum_arena.agents.team import Team
from spectrum_arena.train.limits import BestWithinLimits
from spectrum_arena.train.runs import TENSORBOARD, Run
from spectrum_arena.train.starting import finish_start
from spectrum_arena.train.validation import Validation

if TYPE_CHECKING:
    from spectrum_arena.agents.callbacks import Callbacks

CURVE_POINTS = 16
_CHECKPOINT_SECONDS = 60


class TrainingLoop:
    """Lets a team learn, and meanwhile extends the run's curve and saves its checkpoints."""

    def __init__(
        self, run: Run, team: Team, validation: Validation, callbacks: "Callbacks | None"
    ) -> None:
        self._run = run
        self._team = team
        self._validation = validation
        self._callbacks = callbacks
        self._saved_at = time.monotonic()
        self._best: BestWithinLimits | None = None
        if run.settings.get("keep_limits"):
            self._best = BestWithinLimits(run, validation.trials[0])  # such a run has no variants

    def learn(self, progress: bool, tensorboard: bool) -> Run:
        """Train to the run's target, or until a callback or a signal stops it."""
        if not tensorboard:
            return self._learn(progress)
        from spectrum_arena.integrations.tensorboard import Board

        models = [learner.model for learner in self._team.learners]
        with closing(Board(self._run.folder / TENSORBOARD, models)) as board:
            self._validation.log_to(board)
            return self._learn(progress)

    def _learn(self, progress: bool) -> Run:
        run = self._run
        label = f"{run.algorithm} on {run.scenario.name}"
        with (
            _deferred_interrupt() as interrupted,
            progress_bar(label, run.target_steps, progress) as show_progress,
        ):

            def go_on() -> bool:
                show_progress(self._team.steps)
                self._record_if_due()
                if self._callbacks and self._callbacks.stopped:
                    return False
                return not interrupted.is_set()

            self._checkpoint()
            finish_start(run.folder)
            self._team.learn(run.target_steps, go_on)
            self._checkpoint()
        if interrupted.is_set():
            raise KeyboardInterrupt(f"Stopped at step {run.steps:,}; {run.folder} can be resumed.")
        return run

    def _record_if_due(self) -> None:
        """Add a point to the curve, check the limits and save a checkpoint, each when it is due."""
        steps = self._team.steps
        next_point = self._run.curve[-1]["steps"] + self._run.target_steps / CURVE_POINTS
        if steps >= next_point:
            self._validation.add_point(steps, self._team.policies())
        if self._best and steps >= self._best.due:
            self._best.consider(self._team.policies()[0], steps)
        if time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
            self._checkpoint()

    def _checkpoint(self) -> None:
        """Save the learners, and then the run's record, which marks the folder as whole."""
        run = self._run
        now = time.monotonic()
        self._validation.add_point(self._team.steps, self._team.policies())
        run.steps = self._team.steps
        run.seconds += now - self._saved_at
        self._saved_at = now
        self._team.save(run.folder, resumable=not run.finished)
        if self._best:
            self._best.consider(self._team.policies()[0], run.steps)
            self._best.save()
        run.save()


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Turn Ctrl-C and SIGTERM into a flag, so that neither lands in the middle of an update."""
    interrupted = threading.Event()
    earlier_handlers = {}
    # Python allows signal handlers only in the main thread.
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            earlier_handlers[number] = signal.signal(number, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
