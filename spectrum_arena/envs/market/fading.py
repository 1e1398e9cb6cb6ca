"""Sampled Rayleigh fading: a Jakes-like sum of paths, each with a Doppler shift and a delay.

Arrival angles are spread evenly round the circle, so the gain's correlation in time is J0(2π f_d
t). Delays follow the exponential profile, so across frequency it is 1 / (1 + 2πj f τ).
"""

import numpy as np

from spectrum_arena.envs.market.radio import BITS, THRESHOLDS, Links
from spectrum_arena.envs.market.scenario import MarketScenario
from spectrum_arena.envs.streams import uniforms

PATHS = 64
_LIGHT_SPEED = 299_792_458.0


class SampledFading:
    """Estimates each user's mean rates and their full covariance from the frames of a round."""

    def __init__(self, scenario: MarketScenario, copies: int) -> None:
        self._scenario = scenario
        self._doppler, self._delay, self._phase = (
            np.zeros((copies, scenario.users, PATHS)) for _ in range(3)
        )
        width = scenario.subcarriers * scenario.subcarrier_spacing
        self._frequencies = width * np.arange(scenario.channels)
        self._frame_times = scenario.round_length * np.arange(scenario.frames) / scenario.frames
        self.covariance = np.zeros((copies, scenario.users, scenario.channels, scenario.channels))

    def begin(self, links: Links, world: np.ndarray, where: np.ndarray) -> None:
        scenario, strata = self._scenario, np.arange(PATHS)
        draws = uniforms(world, 4 * scenario.users * PATHS, where)
        angle, delay, pairing, phase = draws.reshape(-1, 4, scenario.users, PATHS).swapaxes(0, 1)
        widest = links.speed[where] * scenario.carrier_frequency / _LIGHT_SPEED
        self._doppler[where] = widest[..., None] * np.cos(2 * np.pi * (strata + angle) / PATHS)
        quantiles = (pairing.argsort(axis=-1) + delay) / PATHS
        self._delay[where] = -scenario.delay_spread * np.log(quantiles)
        self._phase[where] = phase
        for copy in np.flatnonzero(where).tolist():
            self.measure(links, copy, 0)

    def gains(self, copy: int, times: np.ndarray) -> np.ndarray:
        """Complex gains of unit mean power, as (users, times, channels)."""
        in_time = _turn(self._phase[copy, :, None] + self._doppler[copy, :, None] * times[:, None])
        in_frequency = _turn(-self._delay[copy, :, :, None] * self._frequencies)
        return in_time @ in_frequency / np.float32(np.sqrt(PATHS))

    def measure(self, links: Links, copy: int, round_number: int) -> None:
        """Replace the averaged rates in `links` with those of this round's frames."""
        gains = self.gains(copy, round_number * self._scenario.round_length + self._frame_times)
        snr = (gains.real**2 + gains.imag**2) * 10 ** (links.snr_db[copy, :, None] / 10)
        rates = BITS[np.searchsorted(THRESHOLDS, snr, side="right")]
        links.rate[copy] = rates.mean(axis=1)
        rates -= links.rate[copy, :, None]
        self.covariance[copy] = rates.swapaxes(1, 2) @ rates / len(self._frame_times)
        links.deviation[copy] = np.sqrt(self.covariance[copy].diagonal(axis1=1, axis2=2))


def _turn(cycles: np.ndarray) -> np.ndarray:
    """exp(2πj · cycles). Single precision is faster, and ample once whole cycles are gone."""
    angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)
