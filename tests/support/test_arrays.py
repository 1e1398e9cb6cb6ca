"""The checks on users' numbers name the first fault, wherever it stands."""

import numpy as np
import pytest

from spectrum_arena._support.arrays import amount, amounts
from spectrum_arena._support.errors import InputError

BAD = [np.nan, np.inf, -np.inf, -1e-300]


@pytest.mark.parametrize("bad", BAD)
@pytest.mark.parametrize("size", [1, 3, 70])
def test_a_bad_value_is_found_at_any_place(bad, size):
    for place in range(size):
        values = np.arange(float(size))
        values[place] = bad
        with pytest.raises(InputError, match=rf"rates\[{place}\] must be finite and not negative"):
            amounts("rates", values)


def test_the_first_of_several_faults_is_named():
    with pytest.raises(InputError, match=r"rates\[1\] .* not -1.0"):
        amounts("rates", [2, -1, -5, np.nan])


@pytest.mark.parametrize("values", [[], [0.0, -0.0, 5e-324, 1.7e308, 1.7e308]])
def test_extreme_and_empty_vectors_pass(values):
    assert amounts("rates", values).tolist() == values


@pytest.mark.parametrize("bad", [*BAD, -1, None, "much", [1, 2]])
def test_a_bad_amount_is_refused(bad):
    with pytest.raises(InputError, match="funds must be a finite number, not negative; got"):
        amount("funds", bad)


@pytest.mark.parametrize("value", [2, 2.0, np.float64(2), np.float32(2), np.int64(2), [2]])
def test_an_amount_becomes_a_plain_float(value):
    checked = amount("funds", value)
    assert type(checked) is float
    assert checked == 2
