"""A Python module that does the solver's arithmetic in the solver's order. It needs NumPy, and
SciPy only to simulate and for special functions."""

import keyword
from collections.abc import Iterator
from pathlib import Path

from cgc._engine.bases.patches import Patches
from cgc._engine.bases.portable import Part, Spline
from cgc._export import runtime
from cgc._export.model import model_of
from cgc._export.model.formula import Formula
from cgc._export.python import dynamics
from cgc._export.python.deviations import deviation_blocks
from cgc._export.python.language import (
    PYTHON,
    Signature,
    array,
    computation,
    definition,
    identifier,
    kernel,
    parameters,
    returned,
)
from cgc._export.results import Function, Results
from cgc._export.source import CREDIT, ascii_text, caveat_lines, fitted_range, patched, summed
from cgc._export.spelling import Names, Speller

_MANUAL = f'''"""{CREDIT}

Each function takes numbers or arrays, which broadcast. It is the posterior mean, and is to be
trusted only over the range that it was fitted on. Its standard deviation is a function too, as in
f.sd(x). FUNCTIONS, VARIABLES and CONSTANTS hold them by name, and SD has the constants' errors.
"""'''
_RESERVED = {*keyword.kwlist, "FUNCTIONS", "CONSTANTS"}


def render(results: Results, path: Path, notes: list[str]) -> str:
    model = model_of(results)
    notes += model.notes
    extras = ["VARIABLES", "SD", *(dynamics.NAMES if model.dynamics else ())]
    names = Names(results, model, extras, _RESERVED, identifier)
    speller = Speller(PYTHON, results, model, names.constants)
    public = [_function(names.functions[n], f, speller) for n, f in results.functions.items()]
    for name, formula in model.variables.items():
        signature = Signature(model, formula.arguments, names.constants.values())
        body = signature.prelude + _body(formula, list(signature.spelled.values()), speller)
        public.append(definition(names.variables[name], signature.public, body))
    public += dynamics.public_blocks(results, model, names)
    private = [
        *dynamics.private_blocks(results, model, names, speller),
        *deviation_blocks(results, model, names, speller, notes),
    ]
    private += _called(speller)
    if model.groups:
        private.append(f"_GROUPS = { ({name: tuple(g) for name, g in model.groups.items()})!a}")
    code = "\n".join([*public, *private])
    helpers = runtime.routines(code, "parts.py.in", "deviations.py.in", "simulate.py.in")
    imports = ["import numpy as _np"]
    imports += ["from scipy import special as _special"] * any(
        "_special." in text for text in (code, *helpers)
    )
    remarks = [*caveat_lines(results), *([""] * bool(notes)), *map(ascii_text, notes)]
    header = "".join(f"# {line}".rstrip() + "\n" for line in remarks)
    start = "\n".join([header + _MANUAL, "", *imports])
    blocks = [start, *public, _listing(results, names), *helpers, *private]
    return "\n\n\n".join(block.strip() for block in blocks) + "\n"


def _listing(results: Results, names: Names) -> str:
    constants = results.constants.items()
    lines = [
        f"{names.constants[name]} = {PYTHON.number(estimate.value)}  # sd {estimate.sd:.3g}"
        for name, estimate in constants
    ]
    for title, entries in (
        ("FUNCTIONS", names.functions),
        (names.extras["VARIABLES"], names.variables),
        ("CONSTANTS", names.constants),
        (names.extras["SD"], {name: PYTHON.number(estimate.sd) for name, estimate in constants}),
    ):
        lines.append(f"{title} = {{{', '.join(f'{k!a}: {v}' for k, v in entries.items())}}}")
    return "\n".join(lines)


def _function(name: str, function: Function, speller: Speller) -> str:
    arguments = parameters(function.inputs)
    outputs = [speller.total(recipe, "_{}(_x)") for recipe in function._portable]
    body = [
        f"_x, _shape = _points({', '.join(arguments)})",
        f"_y = _np.empty((_x.shape[0], {len(outputs)}))",
        *(f"_y[:, {i}] = {output}" for i, output in enumerate(outputs)),
        f"return _y.reshape((*_shape, {len(outputs)}))"
        if len(outputs) > 1
        else "return _y.reshape(_shape)[()]",
    ]
    return definition(name, arguments, body, fitted_range(function, arguments))


def _body(formula: Formula, arguments: list[str], speller: Speller) -> list[str]:
    steps = speller.steps(formula, arguments)
    return computation(arguments, steps, steps.results) + returned(formula)


def _called(speller: Speller) -> Iterator[str]:
    for label, root, components in speller.roots():
        arguments = [f"x{i}" for i in range(len(root.advice.arguments))]
        yield definition(f"_{label}", arguments, _body(root.advice, arguments, speller))
        search = f"_newton(_{label}, {root.guesses}, {root.sizes}, *given)"
        for k in components:
            yield definition(f"_{label}_{k + 1}", ["*given"], [f"return {search}[..., {k}]"])
    for label, (recipe, _) in speller.terms.called.items():
        total = speller.total(recipe, "_{}(x)")
        body = ["x, shape = _points(*inputs)", f"y = _np.zeros(x.shape[0]) + ({total})"]
        yield definition(f"_{label}", ["*inputs"], [*body, "return y.reshape(shape)"])
    for label, part in speller.terms.parts.items():
        yield from _part(f"_{label}", part)


def _part(label: str, part: Part) -> Iterator[str]:
    first, last = [], []
    if isinstance(part, Spline):
        helper, arrays = "_spline", {"knots": part.knots, "coefficients": part.coefficients}
        last = [str(part.degree)]
    elif isinstance(part, Patches):
        helper, (arrays, numbers) = "_patches", patched(part)
        last = numbers[:1]
    else:
        whole, arrays = summed(part)
        helper, first = "_kernel_sum" if whole is part else "_tiled_sum", [f"{label}_kernel"]
        yield kernel(first[0], whole.kernel)
    arguments = [*first, *(f"{label}_{name}" for name in arrays), *last, "points"]
    yield definition(label, ["points"], [f"return {helper}({', '.join(arguments)})"])
    yield "\n".join(f"{label}_{name} = {array(values)}" for name, values in arrays.items())
