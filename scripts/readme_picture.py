"""Draw docs/images/overview.gif from a finished run on a hotspot.

python scripts/readme_picture.py RUN_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

import spectrum_arena as sa
from spectrum_arena._support.figures import new_figure, to_pixels
from spectrum_arena.train import load_run
from spectrum_arena.train.curves import learning_curve

FIRST, FRAMES = 20, 36  # episodes start empty

run = load_run(sys.argv[1])
curve = learning_curve(run)
curve.set_size_inches(4.4, 3.6)
curve.suptitle("PPO against the exact optimum (smdp)")
beside = to_pixels(curve)

env, policy, frames = sa.gym_env(run.scenario), run.policy, []
observation, _ = env.reset(seed=0)
for step in range(FIRST + FRAMES):
    observation = env.step(policy.predict(observation)[0])[0]
    if step >= FIRST:
        figure = new_figure(5.6, 3.6)
        env.simulator.draw(figure, 0)
        frames.append(Image.fromarray(np.hstack([to_pixels(figure), beside])))

# One palette, so that each frame stores only what changed.
palette = Image.fromarray(np.vstack(frames)).quantize(64, Image.Quantize.FASTOCTREE)
first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
out = Path(__file__).parents[1] / "docs" / "images" / "overview.gif"
first.save(out, save_all=True, append_images=rest, duration=600, loop=0)
