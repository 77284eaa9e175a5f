import numpy as np
import pytest

import cgc

X = np.random.default_rng(0).uniform(-2, 2, (2, 60))


def recovered(kernel, truth):
    model = cgc.parse(f"unknown f(a, b)\nf: kernel = {kernel}")
    return cgc.solve(model, {"a": X[0], "b": X[1], "f": truth(*X)}).functions["f"]


def test_activation_features_learn_their_scales():
    def truth(a, b):
        return 2 * np.tanh(a / 0.7) - np.tanh(b / 1.5) + 0.3

    assert recovered("activation", truth)(*2 * X) == pytest.approx(truth(*2 * X), abs=0.01)


def test_fourier_features_approximate_a_smooth_function():
    def truth(a, b):
        return np.sin(a) * np.cos(b / 2)

    f = recovered("fourier(frequencies=20)", truth)
    assert f(*X / 2) == pytest.approx(truth(*X / 2), abs=0.01)
