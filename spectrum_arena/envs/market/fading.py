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
        by_path = (copies, scenario.users, PATHS)
        self._doppler = np.zeros(by_path)
        self._delay = np.zeros(by_path)
        self._phase = np.zeros(by_path)
        width = scenario.subcarriers * scenario.subcarrier_spacing
        self._frequencies = width * np.arange(scenario.channels)
        self._frame_times = scenario.round_length * np.arange(scenario.frames) / scenario.frames
        self.covariance = np.zeros((copies, scenario.users, scenario.channels, scenario.channels))

    def begin(self, links: Links, world: np.ndarray, where: np.ndarray) -> None:
        """Draw the paths of the copies that `where` selects, and measure their first round."""
        scenario = self._scenario
        strata = np.arange(PATHS)  # each path has its own slice of the angles and of the delays
        draws = uniforms(world, 4 * scenario.users * PATHS, where)
        angle, delay, pairing, phase = draws.reshape(-1, 4, scenario.users, PATHS).swapaxes(0, 1)
        max_doppler = links.speed[where] * scenario.carrier_frequency / _LIGHT_SPEED
        arrival_angles = 2 * np.pi * (strata + angle) / PATHS
        self._doppler[where] = max_doppler[..., None] * np.cos(arrival_angles)
        quantiles = (pairing.argsort(axis=-1) + delay) / PATHS
        self._delay[where] = -scenario.delay_spread * np.log(quantiles)
        self._phase[where] = phase
        for copy in np.flatnonzero(where).tolist():
            self.measure(links, copy, 0)

    def gains(self, copy: int, times: np.ndarray) -> np.ndarray:
        """Return complex gains of unit mean power, as (users, times, channels)."""
        cycles = self._phase[copy, :, None] + self._doppler[copy, :, None] * times[:, None]
        in_time = _phasor(cycles)  # (users, times, paths)
        in_frequency = _phasor(-self._delay[copy, :, :, None] * self._frequencies)
        return in_time @ in_frequency / np.float32(np.sqrt(PATHS))

    def measure(self, links: Links, copy: int, round_number: int) -> None:
        """Replace the averaged rates in `links` with those of this round's frames."""
        gains = self.gains(copy, round_number * self._scenario.round_length + self._frame_times)
        snr = (gains.real**2 + gains.imag**2) * 10 ** (links.snr_db[copy, :, None] / 10)
        rates = BITS[np.searchsorted(THRESHOLDS, snr, side="right")]
        links.rate[copy] = rates.mean(axis=1)
        centred = rates - links.rate[copy, :, None]
        self.covariance[copy] = centred.swapaxes(1, 2) @ centred / len(self._frame_times)
        links.deviation[copy] = np.sqrt(self.covariance[copy].diagonal(axis1=1, axis2=2))


def _phasor(cycles: np.ndarray) -> np.ndarray:
    """Return exp(2πj · cycles)."""
    # Single precision is faster, and ample once whole cycles are gone.
    angle = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)
