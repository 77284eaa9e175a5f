"""Average a kernel over a finite group of maps, so that all its functions have that symmetry."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import Expr, substitute, total, walk
from cgc._algebra.operators import MAX_OPERATIONS
from cgc._algebra.vectors import Value
from cgc._errors import InputError
from cgc._kernels.formulas import point, probe

_MOST_ELEMENTS = 720


class Element(NamedTuple):
    """f(image) = sign · f(x)."""

    image: Value
    sign: int


def _swaps(x: Value, order: int) -> list[Value]:
    return [(*x[1::-1], *x[2:]), *_shift(x, order)]


def _shift(x: Value, order: int) -> list[Value]:
    return [(*x[1:], x[0])]


def _rotation(x: Value, order: int) -> list[Value]:
    if len(x) != 2:
        raise InputError(f"rotations need 2 inputs, not {len(x)}")
    cos, sin = (round(f(2 * math.pi / order), 15) for f in (math.cos, math.sin))
    return [(cos * x[0] - sin * x[1], sin * x[0] + cos * x[1])]


GENERATORS: dict[str, Callable[[Value, int], list[Value]]] = {
    "permutations": _swaps,
    "shifts": _shift,
    "rotations": _rotation,
}
"""The groups that have a name. They mix the inputs, which therefore share one length."""


def averaged(kernel: Expr, generators: Sequence[Element]) -> Expr:
    """Σ χ(g) χ(h) K(gx, hy) / |G|². Where K(gx, gy) = K(x, y), one of the sums is enough."""
    size = len(generators[0].image)
    x, y = point("x", size), point("y", size)
    group = _closure(x, generators)

    def moved(expression: Expr, element: Element, side: Value) -> Expr:
        image = substitute(element.image, dict(zip(x, side, strict=True)))
        return substitute([expression], dict(zip(side, image, strict=True)))[0]

    both = [moved(moved(kernel, g, x), g, y) for g in generators]
    values = probe([kernel, *both], _trial_points((*x, *y)))
    invariant = values[0].any() and np.allclose(values, values[0], rtol=1e-9, atol=0)
    for side in (y,) if invariant else (x, y):
        if len(group) * len(walk([kernel])) > MAX_OPERATIONS:
            raise InputError(f"averaged over {len(group)} maps, this kernel is too large")
        kernel = total(g.sign * moved(kernel, g, side) for g in group) * (1 / len(group))
    return kernel


def _trial_points(inputs: Value) -> dict[object, np.ndarray]:
    scales = np.array([0.01, 0.3, 1, 1, -1, 3])
    values = np.random.default_rng(0).uniform(0.1, 1, (len(inputs), len(scales))) * scales
    return {symbol.data: row for symbol, row in zip(inputs, values, strict=True)}


def _closure(x: Value, generators: Sequence[Element]) -> list[Element]:
    """Every composition of the generators, told apart by what it does to some points."""
    marks, signs, steps = probe(x, _trial_points(x))[None], [1], []
    for index, sign in enumerate(signs):
        inputs = {symbol.data: row for symbol, row in zip(x, marks[index], strict=True)}
        for generator in generators:
            if not np.isfinite(mark := probe(generator.image, inputs)).all():
                raise InputError("these maps make no finite group on all inputs")
            # A contraction brings points together, and would seem to close.
            if np.ptp(mark) < 1e-5:
                raise InputError("these maps cannot be undone, so they make no group")
            same = np.flatnonzero(np.isclose(marks, mark, rtol=1e-7, atol=1e-7).all(axis=(1, 2)))
            if not same.size:
                marks = np.concatenate([marks, mark[None]])
                signs.append(sign * generator.sign)
                steps.append((index, generator))
            elif signs[same[0]] != sign * generator.sign:
                raise InputError("only the function 0 changes sign under all of these maps")
        if len(signs) > _MOST_ELEMENTS:
            raise InputError(f"these maps make no group of at most {_MOST_ELEMENTS} elements")
    images = [x]
    for index, generator in steps:
        images.append(tuple(substitute(generator.image, dict(zip(x, images[index], strict=True)))))
    return list(map(Element, images, signs))
