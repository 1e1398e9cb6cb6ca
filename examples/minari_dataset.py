"""Record the expert as a Minari dataset, replay it, and clone it. Needs `minari` and `train`."""

import os
from tempfile import TemporaryDirectory

import minari

import spectrum_arena as sa
from spectrum_arena import train
from spectrum_arena.integrations.minari import record_minari

with TemporaryDirectory() as folder:
    os.environ["MINARI_DATASETS_PATH"] = folder  # without this, datasets stay in ~/.minari
    record_minari("hotspot-busy", "expert", "arena/expert-v0", episodes=10)

    dataset = minari.load_dataset("arena/expert-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    (facts,) = dataset.storage.get_episode_metadata([0])
    env.reset(seed=facts["seed"])
    replayed = sum(env.step(action)[1] for action in episode.actions)
    print(f"return {episode.rewards.sum():.2f}, replayed {replayed:.2f}")

    run = train.train(
        "hotspot-busy", f"{folder}/clone", recipe="short", clone="arena/expert-v0", steps=0
    )
    print(f"the clone's exact score {sa.evaluate('hotspot-busy', run.policy).exact_score:.2f}")
