"""TorchRL's collector on our view, over the same on its PettingZoo wrapper. Needs `torchrl`."""

import os
import sys

os.environ["OMP_NUM_THREADS"] = os.environ["SPECTRUM_ARENA_THREADS"] = "1"

import timing
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper

import spectrum_arena as sa
from spectrum_arena.integrations.torchrl import torchrl_env

COPIES, STEPS, TARGET = 256, 10, 20


def collecting(env, frames: int) -> timing.Workload:
    batches = iter(Collector(env, policy=None, frames_per_batch=frames, total_frames=-1))
    return lambda: next(batches), frames


ratios = []
for name in ("hotspot-small", "providers-duopoly", "market-small"):
    wrapped = PettingZooWrapper(sa.parallel_env(name), return_state=True, categorical_actions=True)
    ours, theirs = timing.rates(
        collecting(torchrl_env(name, COPIES), COPIES * STEPS), collecting(wrapped, STEPS), turns=3
    )
    ratios.append(ours / theirs)
    print(f"| `{name}` | {timing.short(ours)} | {timing.short(theirs)} | {ratios[-1]:.0f} × |")
sys.exit(min(ratios) < TARGET)
