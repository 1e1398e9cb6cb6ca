"""Train with the RL Zoo's own script, and score the result. Needs the `zoo` extra."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from stable_baselines3 import PPO

import spectrum_arena as sa

settings = Path(__file__).parents[1] / "configs" / "rl-zoo.yml"
options = "--algo ppo --gym-packages spectrum_arena --env hotspot-busy-v0 --seed 1000000000"
options += " --eval-freq -1 --verbose 0"
with TemporaryDirectory() as logs:
    script = [sys.executable, "-m", "rl_zoo3.train", *options.split()]
    subprocess.run([*script, "--conf-file", settings, "--log-folder", logs], check=True)
    run = Path(logs, "ppo", "hotspot-busy-v0_1")
    # The Zoo normalised the observations, and keeps the statistics beside the model.
    model = PPO.load(run / "hotspot-busy-v0.zip")
    policy = sa.sb3_policy(model, run / "hotspot-busy-v0" / "vecnormalize.pkl")

result = sa.evaluate("hotspot-busy", policy)
print(f"score {result.score:.2f} ({result.score_low:.2f} to {result.score_high:.2f})")
