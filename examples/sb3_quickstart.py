"""Train with Stable-Baselines3, and score the result against the exact optimum."""

from stable_baselines3 import PPO

import spectrum_arena as sa

env = sa.sb3_env("hotspot-busy", num_envs=64)
model = PPO(
    "MlpPolicy", env, n_steps=64, batch_size=512, gae_lambda=0.8, learning_rate=2e-3, seed=10**9
)
model.learn(100_000)

result = sa.evaluate("hotspot-busy", model)
print(f"return {result.mean:.0f}, exact score {result.exact_score:.2f}")  # 0 is naive, 1 optimal
