"""Two operators learn to compete, with SB3's own PPO and tries compared at the same draw."""

from stable_baselines3 import PPO

import spectrum_arena as sa
from spectrum_arena.agents import GroupBaseline

for group_size in (1, 8):
    env = sa.sb3_env("dpass-purchase", 128, "self", group_size=group_size, training_draws=None)
    model = PPO("MlpPolicy", env, 3e-3, n_steps=4, batch_size=256, n_epochs=2, seed=10**9)
    model.learn(150_000, callback=GroupBaseline() if group_size > 1 else None)
    result = sa.skill("dpass-purchase", model, track="compete", episodes=500)
    print(f"groups of {group_size}: exploitability {result.value:.3f}")
