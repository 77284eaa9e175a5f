"""One MATLAB or Octave function, which returns a struct of function handles and constants."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cgc._algebra.operations import OPERATIONS
from cgc._algebra.special import BESSEL
from cgc._engine.bases.patches import Patches
from cgc._engine.bases.portable import Part, Spline
from cgc._errors import InputError
from cgc._export import runtime
from cgc._export.model import model_of
from cgc._export.model.formula import Formula
from cgc._export.results import Results
from cgc._export.source import (
    CREDIT,
    Language,
    ascii_name,
    ascii_text,
    caveat_lines,
    fitted_range,
    identifiers,
    patched,
    summed,
)
from cgc._export.spelling import Names, Speller, dynamics_in_words, groups_in_words

_MAY_BE_COMPLEX = ("sqrt", "log", "log2", "log10", "asin", "acos", "acosh", "atanh", "expint")
_OPERATIONS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} .* {1}",
    "div": "{0} ./ {1}",
    "pow": "cgc_real({0} .^ {1})",
    "neg": "-{0}",
    "square": "{0} .* {0}",
    "heaviside": "({0} > 0) + ({0} == 0) .* {1} + 0 ./ ~isnan({0})",
    "min": "min({0}, {1}) + 0 ./ ~(isnan({0}) | isnan({1}))",
    "max": "max({0}, {1}) + 0 ./ ~(isnan({0}) | isnan({1}))",
    "select": "cgc_select({0}, {1}, {2})",
    "polygamma": "cgc_polygamma({0}, {1})",
    **{f: f"cgc_real({f}({{0}}))" for f in _MAY_BE_COMPLEX},
    **{f: f"cgc_{f}({{0}})" for f in ("gamma", "lgamma", "lambertw")},
    **{f"faddeeva_{p}": f"{p}(cgc_faddeeva({{0}} + 1i * {{1}}))" for p in ("real", "imag")},
    **{f: f"cgc_real_bessel(@{f}, {int(f[-1] in 'ji')}, {{0}}, {{1}})" for f in BESSEL},
    **{
        f"{f}_{part}": f"{part}(cgc_bessel(@{f}, {{0}}, {{1}} + 1i * {{2}}))"
        for f in BESSEL
        for part in ("real", "imag")
    },
}
_KEYWORDS = re.findall(
    r"\w+",
    "break case catch classdef continue do else elseif end endfor endfunction endif endswitch "
    "endwhile for function global if otherwise parfor persistent return spmd switch try "
    "until while",
)


def _operation(name: str) -> str:
    return _OPERATIONS.get(name) or f"{name}({', '.join(['{}'] * OPERATIONS[name].nin)})"


def _symbol(side: str, i: int) -> str:
    return f"x(:, {i + 1})" if side == "x" else f"y({i + 1}, :)"


_MATLAB = Language(_operation, _symbol, "Inf", "NaN", "cgc_")


def render(results: Results, path: Path, notes: list[str]) -> str:
    if not re.fullmatch(r"[A-Za-z]\w{0,62}", path.stem, re.ASCII) or path.stem in _KEYWORDS:
        cause = "MATLAB calls a function by its file's name, so use one like my_laws.m"
        raise InputError(cause, str(path))
    model = model_of(results)
    notes += model.notes
    names = Names(results, model, ("rhs", "start") if model.dynamics else (), _KEYWORDS, ascii_name)
    speller = Speller(
        _MATLAB, results, model, {n: f"m.{own}" for n, own in names.constants.items()}
    )
    remarks = [*caveat_lines(results), *notes]
    manual = [
        *([*remarks, ""] if remarks else []),
        CREDIT,
        "It returns a struct. Its functions take arrays, and are to be trusted only over the range",
        "that they were fitted on. One with several outputs gives a row for each point.",
    ]
    body, blocks = ["model = struct();"], []
    for name, estimate in results.constants.items():
        value = _MATLAB.number(estimate.value)
        body.append(f"model.{names.constants[name]} = {value};  % sd {estimate.sd:.3g}")
    for index, (name, function) in enumerate(results.functions.items(), 1):
        own, arguments = names.functions[name], identifiers(function.inputs, (), ascii_name)
        manual.append(f"  {own}({', '.join(arguments)}): {fitted_range(function, arguments)}")
        body.append(f"model.{own} = @cgc_function_{index};")
        outputs = [speller.total(recipe, "cgc_{}(x)") for recipe in function._portable]
        blocks.append(_routine(f"function_{index}", len(arguments), [], outputs))
    for index, (name, formula) in enumerate(model.variables.items(), 1):
        own, listed = names.variables[name], _listed(formula.arguments)
        manual.append(" ".join([f"  {own}({listed})", *groups_in_words(model, formula)]))
        passed = ", ".join(filter(None, ("model", listed)))
        body.append(f"model.{own} = @({listed}) cgc_variable_{index}({passed});")
        blocks.append(_formula(f"variable_{index}", formula, speller))
    if dynamics := model.dynamics:
        clock, *inputs = _listed(dynamics.beside_states).split(", ")
        own, listed = names.extras["rhs"], ", ".join([clock, "state", *inputs])
        manual += [f"  {own}({listed})", *(f"    {s}" for s in dynamics_in_words(results, model))]
        manual.append(
            f"  {names.extras['start']}: where the fit began, at {dynamics.times[0]:.9g}."
        )
        states = [f"state({i + 1})" for i in range(len(dynamics.states))]
        call = f"cgc_rhs({', '.join(['model', clock, *states, *inputs])})"
        body.append(f"model.{own} = @({listed}) {call}.';")
        start = "; ".join(_MATLAB.number(state.start) for state in dynamics.states)
        body.append(f"model.{names.extras['start']} = [{start}];")
        blocks.append(_formula("rhs", dynamics.rhs, speller))
    blocks += _called(speller)
    comments = [f"% {ascii_text(line)}".rstrip() for line in manual]
    helpers = runtime.routines("\n".join(blocks), "parts.m", "special.m")
    return (
        "\n\n".join([_block(f"model = {path.stem}()", comments + body), *blocks, *helpers]) + "\n"
    )


def _listed(arguments: tuple[str, ...]) -> str:
    """With a prefix for any that could hide the file's own routines."""
    names = (f"x{name}" if name.startswith("cgc_") else name for name in arguments)
    return ", ".join(identifiers(names, (*_KEYWORDS, "model", "state"), ascii_name))


def _routine(
    label: str, count: int, steps: list[str], outputs: list[str], first: tuple[str, ...] = ()
) -> str:
    """A function of `first` and of `count` arrays, which it holds as the columns of x."""
    arguments = [f"x{i + 1}" for i in range(count)]
    body = [
        f"[x, shape] = cgc_points({', '.join(arguments)});",
        *steps,
        f"y = zeros(size(x, 1), {len(outputs)});",
        *(f"y(:, {column}) = {output};" for column, output in enumerate(outputs, 1)),
        *["y = reshape(y, shape);"] * (len(outputs) == 1),
    ]
    return _block(f"y = cgc_{label}({', '.join([*first, *arguments])})", body)


def _steps(formula: Formula, speller: Speller) -> tuple[list[str], list[str]]:
    columns = [_symbol("x", i) for i in range(len(formula.arguments))]
    steps, outputs = speller.steps(formula, columns)
    return [f"{name} = {value};" for name, value in steps], outputs


def _formula(label: str, formula: Formula, speller: Speller) -> str:
    steps, outputs = _steps(formula, speller)
    if formula.is_complex:
        outputs = [f"{a} + 1i * {b}" for a, b in zip(outputs[::2], outputs[1::2], strict=True)]
    return _routine(label, len(formula.arguments), steps, outputs, ("m",))


def _called(speller: Speller) -> Iterator[str]:
    for label, root, components in speller.roots():
        steps, outputs = _steps(root.advice, speller)
        steps.append(f"y = zeros(size(x, 1), {len(outputs)});")
        steps += [f"y(:, {column}) = {output};" for column, output in enumerate(outputs, 1)]
        yield _block(f"y = cgc_{label}(x)", steps)
        guesses, sizes = (", ".join(map(_MATLAB.number, v)) for v in (root.guesses, root.sizes))
        for k in components:
            search = f"cgc_newton(@cgc_{label}, {k + 1}, [{guesses}], [{sizes}], x)"
            count = len(root.advice.arguments) - len(root.guesses)
            yield _routine(f"{label}_{k + 1}", count, [], [search])
    for label, (recipe, count) in speller.terms.called.items():
        yield _routine(label, count, [], [speller.total(recipe, "cgc_{}(x)")])
    for label, part in speller.terms.parts.items():
        yield from _part(f"cgc_{label}", part)


def _part(label: str, part: Part) -> list[str]:
    if isinstance(part, Spline):
        body = _array("knots", part.knots) + _array("coefficients", part.coefficients)
        body.append(f"y = cgc_spline(knots, coefficients, {part.degree}, x(:, 1));")
        return [_block(f"y = {label}(x)", body)]
    if isinstance(part, Patches):
        arrays, numbers = patched(part)
        body = [line for name, values in arrays.items() for line in _array(name, values)]
        body.append(f"y = cgc_patches({', '.join([*arrays, *numbers])}, x);")
        return [_block(f"y = {label}(x)", body)]
    whole, arrays = summed(part)
    count, dimension = whole.centres.shape
    body = [line for name, values in arrays.items() for line in _array(name, values)]
    body.append(f"centres = reshape(centres, {dimension}, {count});")
    body.append("weights = reshape(weights, 1, []);")
    helper = "cgc_kernel_sum" if whole is part else "cgc_tiled_sum"
    body.append(f"y = {helper}(@{label}_kernel, {', '.join(arrays)}, x);")
    steps, (result,) = _MATLAB.kernel_steps(whole.kernel)
    kernel = [f"{name} = {value};" for name, value in steps] + [f"k = {result};"]
    return [_block(f"y = {label}(x)", body), _block(f"k = {label}_kernel(x, y)", kernel)]


def _array(name: str, values: np.ndarray) -> list[str]:
    return [f"{name} = [ ...", *(f"    {line} ..." for line in _MATLAB.numbers(values.flat)), "];"]


def _block(head: str, body: list[str]) -> str:
    return "\n".join([f"function {head}", *(f"    {line}" for line in body), "end"])
