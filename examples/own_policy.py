"""Score your own policy against the experts. It needs only SB3's `predict`, on a batch."""

import numpy as np

import spectrum_arena as sa


class LockTheNearest:
    """Locks the two nearest users, and bids myopically for the rest."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.tile([1, 1, 0, 0, 0, 0, 0, 0], (len(observation), 1)), None


policies = {"mine": LockTheNearest(), "myopic": "myopic", "always-lock": "always-lock"}
for name, result in sa.compare("dpass-contested", policies, episodes=1000).items():
    print(f"{name}: profit {result.mean:.3f} ({result.low:.3f} to {result.high:.3f})", end="")
    print(f", score {result.score:.2f}")
