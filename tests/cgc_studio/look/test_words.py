import math

import pytest

from cgc_studio._look.words import estimate, interval


@pytest.mark.parametrize(
    ("value", "sd", "text"),
    [
        (19.9221, 0.06, "19.922 ± 0.060"),
        (12345.6, 1234, "12300 ± 1200"),
        (-0.004, 9, "0.0 ± 9.0"),
        (3.14159e-7, 2.5e-9, "3.142e-07 ± 2.5e-09"),
        (2, math.inf, "2 (not determined)"),
    ],
)
def test_a_value_is_rounded_to_the_second_digit_of_its_error(value, sd, text):
    assert estimate(value, sd) == text


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [
        (92.72, 96.001, "92.72 to 96.00"),
        (0.00123, 48.2, "0.0012 to 48"),
        (0, 0.35, "0.000 to 0.350"),
        (1.5, math.inf, "1.5 to ∞"),
    ],
)
def test_an_interval_has_the_digits_that_tell_its_ends_apart(low, high, text):
    assert interval(low, high) == text
