"""Log to TensorBoard, stop early by an SB3 callback, and resume. Needs the `tensorboard` extra."""

from pathlib import Path
from tempfile import mkdtemp

from stable_baselines3.common.callbacks import BaseCallback, CheckpointCallback

from spectrum_arena import train


class StopHalfway(BaseCallback):
    def _on_step(self):
        return self.num_timesteps < 20_000


Path("runs").mkdir(exist_ok=True)
folder = Path(mkdtemp(prefix="board-", dir="runs"))
callbacks = [CheckpointCallback(100, str(folder / "snapshots")), StopHalfway()]
small = {"steps": 40_000, "settings": {"slots": 64, "n_steps": 16, "batch_size": 256}}
run = train.train(
    "hotspot-busy", folder, recipe="short", tensorboard=True, callbacks=callbacks, **small
)
print(f"stopped at step {run.steps:,}")
run = train.resume(folder)
print(f"finished at step {run.steps:,}; now run: tensorboard --logdir {folder}")
