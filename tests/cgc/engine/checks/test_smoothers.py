"""The plain regressions find signals of known size, and none in noise."""

import numpy as np
import pytest

from cgc._engine.checks.smoothers import explainable

SIGNALS = {
    "slope": lambda x: np.sqrt(12) * (x[:, 0] - 0.5),
    "fast wave": lambda x: np.sqrt(2) * np.sin(2 * np.pi * 150.3 * x[:, 0]),
    "step": lambda x: np.sign(x[:, 0] - 0.5),
    "saddle": lambda x: 12 * (x[:, 0] - 0.5) * (x[:, -1] - 0.5),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_of_unit_variance_is_found_in_as_much_noise(name):
    rng = np.random.default_rng(0)
    x = rng.random((600, 1 + (name == "saddle")))
    found = explainable(x, np.zeros(600), SIGNALS[name](x) + rng.standard_normal(600))
    assert 0.65 < found < 1.3


@pytest.mark.parametrize("rows", [8, 20, 100, 1000])
def test_noise_is_not_explained(rows):
    rng, runs = np.random.default_rng(rows), np.zeros(rows)
    designs = [np.linspace(0, 1, rows)[:, None], rng.random((rows, 3)), np.c_[np.arange(rows) % 4]]
    found = [explainable(x, runs, rng.standard_normal(rows)) for x in designs * 60]
    assert np.count_nonzero(found) <= 2
