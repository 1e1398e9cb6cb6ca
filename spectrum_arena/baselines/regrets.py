"""What each decision costs, against the best one in its state.

A decision's regret is the highest optimal action value in its state, less that of the action taken.
For any policy, with memory or without, the optimum less the policy's profit is the long-run sum of
its regrets per unit time. The luck of arrivals cancels in that sum, so it has little noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Regrets(NamedTuple):
    """The regrets of one seat's decisions, while the other seats keep to their policies.

    Attributes:
        of: Called with (rows, features) observations and an action for each row, it returns each
            decision's regret.
        optimum: The long-run rate that the regrets are measured from. It is None in a game whose
            episodes end by themselves: there the regrets add up to the optimum's lead in return.
    """

    of: Callable[[np.ndarray, np.ndarray], np.ndarray]
    optimum: float | None = None
