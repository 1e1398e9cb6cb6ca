"""Registers an objective of your own, and compares policies under it on two workers.

The command can use this file too:

    spectrum-arena train hotspot-small --import examples/own_objective.py --set objective=wary
"""

import numpy as np

import spectrum_arena as sa


def wary_of_refusals(reward, info):
    """Refusing class 0 costs more when the bandwidth then lies unused for long."""
    return reward - info["blocked_0"] * np.sqrt(info["elapsed"])


sa.register_objective("wary", wary_of_refusals)

if __name__ == "__main__":  # workers import this file again
    scenario = sa.load("hotspot-small", objective="wary")
    study = sa.study(scenario, ["smdp", "complete-sharing"], vary={"load": [0.5, 1, 2]}, workers=2)
    for row in study.rows:
        if row["metric"] == "objective":
            print(f"load {row['load']}, {row['policy']}: {row['mean']:.2f} per unit time")
