"""Kernels of finitely many features, whose functions are the weighted sums of those."""

import numpy as np

from cgc._algebra.expression import Expr, apply, total
from cgc._kernels.family import Arguments, Family, Inputs


def _fourier(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    """A sine and a cosine at each of some Gaussian frequencies (Rahimi and Recht 2007)."""
    count = int(given["frequencies"][0].data)
    # Saved solutions need the same frequencies for good, which only this generator promises.
    frequencies = np.random.RandomState(0).standard_normal((count, len(x)))
    steps = [(a - b) / length for a, b, length in zip(x, y, given["length"], strict=True)]
    phases = (total(w * s for w, s in zip(row, steps, strict=True)) for row in frequencies.tolist())
    return total(apply("cos", phase) for phase in phases) / count


def _activation(x: Inputs, y: Inputs, given: Arguments) -> Expr:
    """W tanh(x / length) + b: one block of a ResNet, with the decay of its weights."""
    axes = zip(x, y, given["length"], strict=True)
    return 1 + total(apply("tanh", a / size) * apply("tanh", b / size) for a, b, size in axes)


FOURIER = Family("fourier", _fourier, {"length": "length"}, {"frequencies": 30})
ACTIVATION = Family("activation", _activation, {"length": "size"})
