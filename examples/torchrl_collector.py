"""Collect a batch through TorchRL's PettingZoo wrapper. Needs `pip install torchrl`."""

from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper, check_env_specs

import spectrum_arena as sa

env = PettingZooWrapper(sa.parallel_env("market-small"), return_state=True, seed=0)
check_env_specs(env)

collector = Collector(env, policy=None, frames_per_batch=150, total_frames=300)  # random actions
for batch in collector:
    print("rewards", tuple(batch["next", "user", "reward"].shape))
collector.shutdown()
