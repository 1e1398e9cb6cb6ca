import numpy as np
import pytest
from scipy import stats

from spectrum_arena._support.estimates import estimate, jain_index


def test_a_mean_has_students_interval():
    sample = [1.0, 4.0, 2.0, 8.0]
    assert estimate(sample) == pytest.approx(
        (3.75, *stats.ttest_1samp(sample, 0).confidence_interval())
    )


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    rng = np.random.default_rng(0)
    tries = rng.poisson(20, (2000, 50))
    found = [estimate(rng.binomial(row, 0.3), row) for row in tries]
    assert np.mean([low < 0.3 < high for _, low, high in found]) == pytest.approx(0.95, abs=0.015)


def test_jains_index():
    assert jain_index(np.array([[2.0, 2, 2, 2], [1, 0, 0, 0]])).tolist() == [1, 0.25]
