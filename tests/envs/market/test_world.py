import numpy as np
import pytest
from scipy import special, stats

import spectrum_arena as sa
from spectrum_arena.envs.market import MarketSimulator
from spectrum_arena.envs.market.radio import BITS, THRESHOLDS
from spectrum_arena.envs.market.traffic import traffic_for


def started(copies=1, **overrides):
    world = MarketSimulator(sa.load("market-small", **overrides), copies)
    world.reset(0)
    return world


def history(world, rounds, read):
    still, values = world.interface.blank_actions(world.copies), []
    for _ in range(rounds):
        world.step(still)
        values.append(read(world).copy())
    return np.array(values)


def test_sampled_fading_has_the_bessel_autocorrelation():
    world = started(users=400, fading="sampled")
    world.links.speed[:] = 2.0
    world.fading.begin(world.links, world.world, np.array([True]))
    times = np.arange(200) * 0.01
    gains = world.fading.gains(0, times)
    measured = [np.mean(gains[:, lag : lag + 150] * gains[:, :150].conj()) for lag in range(50)]
    doppler = 2.0 * 600e6 / 299_792_458
    assert measured == pytest.approx(special.j0(2 * np.pi * doppler * times[:50]), abs=0.03)
    assert stats.kstest(np.abs(gains[:, ::50]).ravel() ** 2, "expon").statistic < 0.03


def test_sampled_fading_has_the_delay_profiles_frequency_correlation():
    world = started(users=300, channels=12, fading="sampled")
    gains = world.fading.gains(0, np.arange(100.0))
    measured = np.mean(gains * gains[..., :1].conj(), axis=(0, 1))
    gaps = np.arange(12) * 32 * 3348
    assert measured == pytest.approx(1 / (1 + 2j * np.pi * gaps * 1.257e-6), abs=0.03)


def test_averaged_rates_are_those_of_rayleigh_draws():
    links = started().links
    power = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    rates = BITS[np.searchsorted(THRESHOLDS, 10 ** (links.snr_db[..., None] / 10) * power)]
    assert links.rate == pytest.approx(rates.mean(axis=-1), abs=2e-3)
    assert links.deviation**2 == pytest.approx(rates.var(axis=-1), abs=2e-3)


def test_sampled_rates_average_to_the_averaged_ones():
    sampled, averaged = started(8, fading="sampled", frames=512), started(8)
    assert np.abs(sampled.links.rate - averaged.links.rate).mean() < 0.05


@pytest.mark.parametrize("hurst", [0.5, 0.65, 0.8, 0.9])
def test_the_traffic_mixture_has_farimas_autocorrelation(hurst):
    traffic = traffic_for(sa.load("market-small", hurst=hurst))
    lags = np.arange(1, 10_001)
    farima = np.cumprod((lags - 1 + hurst - 0.5) / (lags - hurst + 0.5))
    assert traffic.persistence ** lags[:, None] @ traffic.spread**2 == pytest.approx(
        farima, abs=0.01
    )


def test_the_traffic_has_its_hurst_exponent_mean_and_spread():
    arrivals = history(started(32, channels=1), 2048, lambda world: world.now.arrivals)
    noise = np.log(arrivals).reshape(2048, -1) + 0.5
    blocks = 2 ** np.arange(3, 10)
    variances = [np.mean(noise.reshape(-1, block, 512).mean(axis=1) ** 2) for block in blocks]
    assert 1 + np.polyfit(np.log(blocks), np.log(variances), 1)[0] / 2 == pytest.approx(
        0.8, abs=0.02
    )
    assert (arrivals.mean(), noise.std()) == pytest.approx((1, 1), abs=0.03)


def test_shadowing_is_normal_to_the_tails():
    shadows = started(200, users=100, channels=48).links.channel_shadow.ravel()
    assert stats.kstest(shadows, "norm").pvalue > 0.01
    assert np.mean(np.abs(shadows) > 3.7) == pytest.approx(2 * stats.norm.sf(3.7), rel=0.25)


@pytest.mark.parametrize(("seconds", "correlation"), [(200, 0.9), (600, 0.729)])
def test_correlations_and_travel_scale_with_the_round(seconds, correlation):
    world = started(64, round_length=seconds)
    shadows = history(world, 20, lambda world: world.links.channel_shadow)
    assert np.mean(shadows[1:] * shadows[:-1]) / shadows.var() == pytest.approx(
        correlation, abs=0.01
    )
    places = history(world, 20, lambda world: world.links.position)
    travelled = np.abs(np.diff(places, axis=0)) / (world.links.speed * seconds)
    assert np.median(travelled) == pytest.approx(1) and travelled.max() < 1 + 1e-6
    assert np.abs(places).max() <= 5000


def test_the_mean_arrival_is_the_capacity_without_trade_from_the_first_round_on():
    world = started(1000)
    capacity = history(world, 40, lambda w: (w.links.rate * w.now.owned).sum(axis=2).mean())
    assert capacity == pytest.approx(world.rules.mean_arrival, rel=0.02)
