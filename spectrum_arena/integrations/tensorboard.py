"""A run's figures as TensorBoard events."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from spectrum_arena._support.errors import require_extra

require_extra("tensorboard", "tensorboard", "stable_baselines3")

from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat  # noqa: E402
from torch.utils.tensorboard import SummaryWriter  # noqa: E402

__all__: list[str] = []  # it is reached through `train(..., tensorboard=True)`


class _Events(TensorBoardOutputFormat):
    """SB3's writer of events, which goes on from a checkpoint at `steps`."""

    def __init__(self, folder: Path, steps: int) -> None:
        # A killed run has logged past its checkpoint; TensorBoard is told to drop that part.
        self.writer = SummaryWriter(str(folder), purge_step=steps + 1)
        self._is_closed = False


class Board:
    """The TensorBoard log of a run, which takes over the logs of its SB3 `models`.

    Where there are several models, each has a folder of its own, and counts its own steps.
    """

    def __init__(self, folder: Path, models: Sequence[Any]) -> None:
        self._models = models
        self._events = _Events(folder, sum(model.num_timesteps for model in models))
        for seat, model in enumerate(models):
            if len(models) > 1:
                model_folder = folder / f"seat-{seat}"
                events = _Events(model_folder, model.num_timesteps)
            else:
                model_folder = folder
                events = self._events
            model.set_logger(Logger(str(model_folder), [events]))

    def write(self, steps: int, figures: Mapping[str, float | None]) -> None:
        for name, value in figures.items():
            if value is not None:
                self._events.writer.add_scalar(name, value, steps)
        self._events.writer.flush()

    def close(self) -> None:
        for model in self._models:
            model.logger.dump(model.num_timesteps)  # SB3 holds back the last update's figures
            model.logger.close()
        self._events.close()
