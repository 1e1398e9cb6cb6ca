"""Whether busy and idle periods look exponential, as the SMDP assumes."""

from typing import Any

import numpy as np

from spectrum_arena.measurements.inspection.findings import Inspection
from spectrum_arena.measurements.occupancy import Occupancy

_FEWEST, _MOST = 20, 100_000  # periods
_CHANCE = 0.01  # of rejecting periods that are exponential, over all channels
_LEAST_DISTANCE = 0.03  # a long capture shows departures that are too small to matter


def describe_periods(
    occupancy: Occupancy, names: list[str], gap: float | None, found: Inspection
) -> None:
    """`occupancy` is in seconds, and `gap` the time between its samples, if it has regular ones."""
    rows: list[dict[str, Any]] = []
    verdicts: list[bool | None] = []
    spans, (busy_means, idle_means) = np.diff(occupancy.edges), occupancy.means()
    for channel, busy in enumerate(occupancy.busy.T):
        starts = np.flatnonzero(busy[1:] != busy[:-1]) + 1
        lengths, states = np.diff(occupancy.edges[starts]), busy[starts[:-1]]
        own = [
            looks_exponential(lengths[states == state], gap, _CHANCE / (2 * len(names)))
            for state in (True, False)
        ]
        verdicts += own
        rows.append(
            {
                "channel": names[channel],
                "share busy": round(float(spans[busy].sum() / spans.sum()), 3),
                "changes": len(starts),
                "mean busy (s)": float(busy_means[channel]) if len(starts) > 1 else None,
                "mean idle (s)": float(idle_means[channel]) if len(starts) > 1 else None,
                "exponential": "no" if False in own else "can't tell" if None in own else "yes",
            }
        )
    found.facts["channels"] = rows
    if False in verdicts:
        verdict = "not exponential, so ages matter and aged-smdp is the fit expert"
    elif True in verdicts:
        verdict = "they look exponential, so smdp is the fit expert"
    else:
        verdict = "too few, or too brief, to tell whether they are exponential; start with smdp"
    found.facts["periods"] = verdict
    found.lines |= {"channels": len(names), "expert": "aged-smdp" if False in verdicts else "smdp"}


def looks_exponential(lengths: np.ndarray, gap: float | None, chance: float) -> bool | None:
    """By Kolmogorov and Smirnov's test, or None if the periods are too few or too brief.

    Sampled every `gap`, exponential periods are geometric. Each is then placed at random within
    its step of the distribution function, which makes the values uniform again.
    """
    from scipy.stats import kstest

    if len(lengths) < _FEWEST or (gap and lengths.mean() < 1.2 * gap):
        return None
    lengths = lengths[:_MOST]
    if gap is None:
        places = -np.expm1(-lengths / lengths.mean())
    else:
        ticks = np.rint(lengths / gap).clip(min=1)
        stay, within = 1 - 1 / ticks.mean(), np.random.default_rng(0).random(len(ticks))
        places = 1 - stay ** (ticks - 1) * (1 - within * (1 - stay))
    result = kstest(places, "uniform")
    return bool(result.pvalue >= chance or result.statistic < _LEAST_DISTANCE)
