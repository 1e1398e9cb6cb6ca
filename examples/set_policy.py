"""One small network for every channel, trained by SB3's own PPO, then played in a larger market."""

from stable_baselines3 import PPO

import spectrum_arena as sa
from spectrum_arena.agents import SetPolicy, export_policy

env = sa.sb3_env("market-small", 32, opponents="expert", learners=4)
network = {"items": env.interface.items, "log_std_init": -1}
settings = {"n_steps": 16, "batch_size": 256, "n_epochs": 2, "gamma": 0.6, "gae_lambda": 0.3}
model = PPO(SetPolicy, env, 3e-3, policy_kwargs=network, seed=10**9, **settings)
model.learn(80_000)
print(f"4 channels: {sa.evaluate('market-small', model).score:.2f}")

larger = sa.load("market-small", users=32, channels=8)
policy = export_policy(model).resized(sa.parallel_env(larger).interface)
print(f"8 channels: {sa.evaluate(larger, policy, episodes=50).score:.2f}")
