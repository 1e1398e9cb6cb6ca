"""Long-memory traffic: lognormal arrivals driven by fractional ARIMA(0, H − ½, 0) noise.

That noise is exactly a mixture of AR(1) processes. Eight of them match its autocorrelation to 0.01
out to 10,000 rounds, so a step costs the same however long the episode has run.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import poch

from spectrum_arena.envs.market.radio import REFERENCE_ROUND
from spectrum_arena.envs.market.scenario import MarketScenario
from spectrum_arena.envs.streams import uniforms

# Each component's time constant, in reference rounds.
_MEMORIES = np.array([0.1, 1.0, 5.0, 25.0, 150.0, 1000.0, 8000.0, 5e5])


class Traffic(NamedTuple):
    """The AR(1) components that add up to the logarithm of an arrival, with a value for each."""

    persistence: np.ndarray
    spread: np.ndarray
    fresh: np.ndarray  # the spread of one round's innovation
    offset: float  # makes the mean arrival 1


def farima_autocorrelation(hurst: float, lags: np.ndarray) -> np.ndarray:
    """Return the autocorrelation of fractional ARIMA(0, H − ½, 0) noise at the `lags`."""
    order = hurst - 0.5
    return poch(1 - order, 2 * order - 1) ** -1 * poch(lags + 1 - order, 2 * order - 1)


@lru_cache(maxsize=32)
def _weights(hurst: float) -> np.ndarray:
    """Return each component's share of the variance, fitted for the least relative error."""
    lags = np.append(0, np.unique(np.geomspace(1, 20_000, 80).round()))
    target = farima_autocorrelation(max(hurst, 0.5 + 1e-9), lags)
    basis = np.exp(-lags[:, None] / _MEMORIES) / (target[:, None] + 0.01)
    weights = np.linalg.lstsq(basis, target / (target + 0.01))[0].clip(min=0)
    return weights / weights.sum()


class Replay:
    """Arrivals from a trace, as multiples of its mean, going round the replayed part.

    Users take the columns in turn. If they share any, they start at different rows, unless
    `trace_in_step` is set. Users with a column each always start together, which keeps what their
    traffic has in common.
    """

    def __init__(self, scenario: MarketScenario, trace: np.ndarray, copies: int) -> None:
        start_share, end_share = scenario.replayed_span
        start = round(start_share * len(trace))
        end = round(end_share * len(trace))
        self._rows = trace[start:end] / trace.mean()
        self._in_step = scenario.trace_in_step or trace.shape[1] >= scenario.users
        self._columns = np.arange(scenario.users) % trace.shape[1]
        self._starts = np.zeros((copies, scenario.users), np.int64)

    def begin(self, world: np.ndarray, where: np.ndarray) -> None:
        """Draw the rows at which the users start, in the copies that `where` selects."""
        count = 1 if self._in_step else len(self._columns)
        draws = uniforms(world, count, where)
        self._starts[where] = draws * len(self._rows)

    def arrivals(self, rounds: np.ndarray) -> np.ndarray:
        """Return the arrivals after each copy's number of `rounds`, as (copies, users)."""
        rows = (self._starts + rounds[:, None]) % len(self._rows)
        return self._rows[rows, self._columns]


def traffic_for(scenario: MarketScenario) -> Traffic:
    persistence = np.exp(-scenario.round_length / REFERENCE_ROUND / _MEMORIES)
    spread = scenario.burstiness * np.sqrt(_weights(scenario.hurst))
    fresh = spread * np.sqrt(1 - persistence**2)
    return Traffic(persistence, spread, fresh, -(scenario.burstiness**2) / 2)
