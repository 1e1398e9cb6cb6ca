"""Collect batches from the native TorchRL view. Needs the `torchrl` extra."""

from torchrl.collectors import Collector
from torchrl.envs import check_env_specs

from spectrum_arena.integrations.torchrl import torchrl_env

env = torchrl_env("market-small", num_envs=64, seed=10**9)  # past the seeds of evaluation
check_env_specs(env)

collector = Collector(env, policy=None, frames_per_batch=9600, total_frames=19_200)  # at random
for batch in collector:
    print("rewards", tuple(batch["next", "user", "reward"].shape))
collector.shutdown()
