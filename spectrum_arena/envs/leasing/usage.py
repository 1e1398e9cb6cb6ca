"""How much of a provider's leased bandwidth its customers use."""

import numpy as np

from spectrum_arena.envs.leasing.rules import Rules
from spectrum_arena.envs.simulator import Metric, Ratios, Totals

USAGE_METRICS = {
    "utilisation": Metric(
        "share", "Bandwidth in use / all that is leased, counting channels that owners are using."
    ),
    "carried_traffic": Metric(
        "erlangs", "The mean number of customers that a provider is serving."
    ),
}


def tally_usage(rules: Rules, time_served: np.ndarray) -> dict[str, np.ndarray]:
    """Return a step's tallies, given its time in service as (copies, seats, classes)."""
    return {
        "customer_time": time_served.sum(axis=2),
        "used_channel_time": time_served @ rules.bandwidth / rules.channel_capacity,
    }


def usage_ratios(totals: Totals, leased_channel_time: np.ndarray, judged: slice) -> Ratios:
    """Return the `judged` seats' usage. `leased_channel_time` is (episodes, seats)."""
    used = totals["used_channel_time"][:, judged].sum(axis=1)
    customer_time = totals["customer_time"][:, judged].mean(axis=1)
    return {
        "utilisation": (used, leased_channel_time[:, judged].sum(axis=1)),
        "carried_traffic": (customer_time, totals["elapsed"][:, 0]),
    }
