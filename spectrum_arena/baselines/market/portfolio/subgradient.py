"""The paper's Algorithm 1, repaired. It is approximate; the exact solvers are also faster.

As printed, equation (6) ignores x ≥ 0 and divides by a multiplier that can be 0. Here the inner
maximum is projected onto the box, the limits are scaled alike so that one step size suits them,
and the later iterates are averaged, because the last one need not be near the optimum.
"""

import math

import numpy as np

from spectrum_arena._support.kernels import allocating_kernel
from spectrum_arena.baselines.market.portfolio.program import (
    Program,
    dot,
    exposure,
    risk,
    shrink_to_fit,
)

_STEPS = 2000


@allocating_kernel
def solve(program: Program, portfolio: np.ndarray) -> float:
    """Write a feasible portfolio into `portfolio`. Returns ν, the demand limit's multiplier."""
    trial = np.where(program.gains > 0, program.caps, 0.0)
    shrink_to_fit(program, program.theta, trial)
    scale = dot(program.gains, trial)  # the objective's order of magnitude
    portfolio[:] = 0.0
    if scale <= 0:
        return 0.0
    limits = np.maximum(np.array([program.demand, program.budget, program.theta]), 1e-300)
    multipliers = np.array([0.3, 0.0, 0.3]) * scale / limits
    used = np.empty(3)
    for step in range(_STEPS):
        # One sweep of coordinate ascent on the Lagrangian, from the last maximum.
        for channel in range(len(trial)):
            trial[channel] = 0.0
            slope = program.gains[channel] - 2 * multipliers[2] * exposure(program, trial, channel)
            slope -= (
                multipliers[0] * program.rates[channel] + multipliers[1] * program.prices[channel]
            )
            bend = max(2 * multipliers[2] * program.variances[channel], 1e-300)
            trial[channel] = min(max(slope / bend, 0.0), program.caps[channel])
        used[0], used[1] = dot(program.rates, trial), dot(program.prices, trial)
        used[2] = risk(program, trial)
        for limit in range(3):
            excess = min(used[limit] / limits[limit] - 1, 10.0)
            change = scale / limits[limit] * excess * 0.3 / math.sqrt(step + 1)
            multipliers[limit] = max(multipliers[limit] + change, 0.0)
        if step >= _STEPS // 2:
            for channel in range(len(trial)):
                portfolio[channel] += trial[channel] / (_STEPS // 2)
    shrink_to_fit(program, program.theta, portfolio)
    return multipliers[0]
