"""Train two rivals with Stable-Baselines3, and get their exact exploitability."""

from stable_baselines3 import PPO

import spectrum_arena as sa

env = sa.sb3_env("providers-duopoly", num_envs=64, opponents="self")  # one policy plays both
model = PPO(
    "MlpPolicy", env, n_steps=32, batch_size=512, gae_lambda=0.5, learning_rate=2e-3, seed=10**9
)
model.learn(150_000)  # under a minute; the seed lies past those of evaluation

print(sa.skill("providers-duopoly", model, track="compete"))  # how far from an equilibrium?
