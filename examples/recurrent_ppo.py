"""sb3-contrib's RecurrentPPO. Scoring carries its memory, and clears it between episodes."""

from sb3_contrib import RecurrentPPO
from stable_baselines3.common.vec_env import VecNormalize

import spectrum_arena as sa

env = VecNormalize(sa.sb3_env("hotspot-busy", num_envs=64), norm_obs=False)
model = RecurrentPPO(
    "MlpLstmPolicy",
    env,
    n_steps=16,
    batch_size=512,
    n_epochs=4,
    learning_rate=3e-3,
    gae_lambda=0.8,
    policy_kwargs={"lstm_hidden_size": 32, "net_arch": [32]},
    seed=10**9,  # past the seeds of evaluation and of the benchmark
).learn(30_000)
result = sa.skill("hotspot-busy", model)  # it has memory, so it is scored by its regrets
print(result)
