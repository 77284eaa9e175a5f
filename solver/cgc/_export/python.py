"""A Python module that needs only NumPy, and does the solver's arithmetic in the solver's order."""

import keyword
import textwrap
import unicodedata
from pathlib import Path

import numpy as np

from cgc._algebra.operations import OPERATIONS
from cgc._engine.bases.portable import KernelSum, Part, Spline, TiledSum
from cgc._export.results import Function, Results
from cgc._export.source import (
    CREDIT,
    Language,
    caveat_lines,
    fitted_range,
    identifiers,
    labelled_parts,
    public_names,
    summed,
)

# The module's own names start with an underscore, and it uses no builtin, so that a function may
# be called np, max or range.
_START = f'''"""{CREDIT}

Each function takes numbers or arrays, which broadcast. It is the posterior mean, and is to be
trusted only over the range that it was fitted on. FUNCTIONS and CONSTANTS hold them by name.
"""

import numpy as _np


def _points(*inputs):
    arrays = _np.broadcast_arrays(*(_np.asarray(x, dtype="float64") for x in inputs))
    return _np.stack([array.ravel() for array in arrays], axis=1), arrays[0].shape
'''

_KERNEL_SUM = '''
def _kernel_sum(kernel, centres, weights, points):
    """The sum of weights[j] * kernel(point, centres[j]), in blocks that stay in the cache."""
    total = _np.empty(points.shape[0])
    size = 1 + 16384 // (1 + weights.size)
    with _np.errstate(all="ignore"):
        for start in _np.arange(0, total.size, size):
            block = points[start : start + size]
            matrix = kernel(block.T[:, :, None], centres.T[:, None, :])
            matrix = _np.broadcast_to(matrix, (block.shape[0], weights.size))
            total[start : start + size] = _np.multiply(matrix, weights, order="C").sum(axis=1)
    return total
'''

_TILED_SUM = '''
def _tiled_sum(kernel, centres, weights, normals, cuts, starts, points):
    """A tree of cuts leads each point to a tile, which has its own run of the centres."""
    node, total = _np.zeros(points.shape[0], dtype="int64"), _np.empty(points.shape[0])
    while node.size and node[0] < cuts.size:
        node = 2 * node + 1 + ((points * normals[node]).sum(axis=1) > cuts[node])
    for tile in _np.unique(node) - cuts.size:
        rows, own = node == tile + cuts.size, _np.s_[starts[tile] : starts[tile + 1]]
        total[rows] = _kernel_sum(kernel, centres[own], weights[own], points[rows])
    return total
'''

_SPLINE = '''
def _spline(knots, coefficients, degree, points):
    """De Boor's recursion. Outside its knots the spline holds its end values."""
    x = _np.clip(points[:, 0], knots[degree], knots[-degree - 1])
    last = _np.searchsorted(knots, knots[-degree - 1]) - 1
    first = _np.minimum(_np.searchsorted(knots, x, side="right") - 1, last) - degree
    d = [coefficients[first + j] + 0 * x for j in _np.arange(degree + 1)]
    for r in _np.arange(1, degree + 1):
        for j in _np.arange(degree, r - 1, -1):
            left, right = knots[first + j], knots[first + j + 1 + degree - r]
            share = (x - left) / (right - left)
            d[j] = (1 - share) * d[j - 1] + share * d[j]
    return d[degree]
'''

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_RESERVED = {*keyword.kwlist, "FUNCTIONS", "CONSTANTS"}


def _operation(name: str) -> str:
    if name in _INFIX:
        return f"{{0}} {_INFIX[name]} {{1}}"
    ufunc = OPERATIONS[name]
    return f"_np.{ufunc.__name__}({', '.join(['{}'] * ufunc.nin)})"


_PYTHON = Language(_operation, lambda side, i: f"{side}[{i}]", "_np.inf", "_np.nan")


def render(results: Results, path: Path) -> str:
    functions, constants = public_names(results, _RESERVED, _identifier)
    parts = [p for f in results.functions.values() for recipe in f._portable for p in recipe.parts]
    public, private = [], []
    for index, (name, function) in enumerate(
        zip(functions, results.functions.values(), strict=True), 1
    ):
        public.append(_function(name, function, index))
        for _, labelled in labelled_parts(function, index):
            private += [_part(label, part) for label, part in labelled.items()]
    values = [
        f"{name} = {_PYTHON.number(estimate.value)}  # sd {estimate.sd:.3g}"
        for name, estimate in zip(constants, results.constants.values(), strict=True)
    ]
    for title, originals, names in (
        ("FUNCTIONS", results.functions, functions),
        ("CONSTANTS", results.constants, constants),
    ):
        entries = (f"{original!a}: {name}" for original, name in zip(originals, names, strict=True))
        values.append(f"{title} = {{{', '.join(entries)}}}")
    helpers = [
        text
        for kind, text in (
            (KernelSum | TiledSum, _KERNEL_SUM),
            (TiledSum, _TILED_SUM),
            (Spline, _SPLINE),
        )
        if any(isinstance(part, kind) for part in parts)
    ]
    header = "".join(f"# {line}".rstrip() + "\n" for line in caveat_lines(results))
    blocks = [header + _START, *helpers, *public, "\n".join(values), *private]
    return "\n\n\n".join(block.strip() for block in blocks) + "\n"


def _identifier(name: str) -> str:
    # Python itself reads identifiers in this normal form.
    name = unicodedata.normalize("NFKC", name)
    name = "".join(letter if f"a{letter}".isidentifier() else "_" for letter in name)
    return name if name.isidentifier() and name[0] != "_" else f"x{name}"


def _function(name: str, function: Function, index: int) -> str:
    arguments = identifiers(function.inputs, keyword.kwlist, _identifier)
    outputs = [
        _PYTHON.formula(recipe, (f"_{label}(_x)" for label in parts))
        for recipe, parts in labelled_parts(function, index)
    ]
    lines = [
        f"def {name}({', '.join(arguments)}):",
        f'    """{fitted_range(function, arguments)}"""',
        f"    _x, _shape = _points({', '.join(arguments)})",
        f"    _y = _np.empty((_x.shape[0], {len(outputs)}))",
        *(f"    _y[:, {i}] = {output}" for i, output in enumerate(outputs)),
        f"    return _y.reshape((*_shape, {len(outputs)}))"
        if len(outputs) > 1
        else "    return _y.reshape(_shape)[()]",
    ]
    return "\n".join(lines)


def _part(label: str, part: Part) -> str:
    if isinstance(part, Spline):
        arrays = {"knots": part.knots, "coefficients": part.coefficients}
        call = f"_spline(_{label}_knots, _{label}_coefficients, {part.degree}, points)"
        lines = []
    else:
        whole, arrays = summed(part)
        helper = "_kernel_sum" if whole is part else "_tiled_sum"
        call = f"{helper}(kernel, {', '.join(f'_{label}_{name}' for name in arrays)}, points)"
        steps, result = _PYTHON.steps(whole.kernel)
        lines = ["    def kernel(x, y):", *(f"        {name} = {value}" for name, value in steps)]
        lines += [f"        return {result}", ""]
    lines = [f"def _{label}(points):", *lines, f"    return {call}", "", ""]
    return "\n".join(lines + [f"_{label}_{name} = {_array(a)}" for name, a in arrays.items()])


def _array(values: np.ndarray) -> str:
    numbers = textwrap.indent("\n".join(_PYTHON.numbers(values.flat)), "    ")
    shape = f".reshape{values.shape}" if values.ndim > 1 else ""
    kind = ', dtype="int64"' if values.dtype.kind == "i" else ""
    return f"_np.array([\n{numbers}\n]{kind}){shape}"
