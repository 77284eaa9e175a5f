"""One MATLAB or Octave function, which returns a struct of function handles and constants."""

import re
from pathlib import Path

import numpy as np

from cgc._algebra.operations import OPERATIONS
from cgc._engine.bases.portable import Part, Spline
from cgc._errors import InputError
from cgc._export.results import Function, Results
from cgc._export.source import (
    CREDIT,
    Language,
    ascii_name,
    caveat_lines,
    fitted_range,
    identifiers,
    labelled_parts,
    public_names,
    summed,
)

_HELPERS = """\
function [x, shape] = cgc_points(varargin)
    zero = 0;
    for i = 1:nargin
        zero = zero + zeros(size(varargin{i}));
    end
    shape = size(zero);
    x = zeros(numel(zero), nargin);
    for i = 1:nargin
        x(:, i) = reshape(double(varargin{i}) + zero, [], 1);
    end
end

function total = cgc_kernel_sum(kernel, centres, weights, x)
    total = zeros(size(x, 1), 1);
    count = 1 + floor(65536 / (1 + numel(weights)));
    for start = 1:count:numel(total)
        block = start:min(start + count - 1, numel(total));
        total(block) = sum(kernel(x(block, :), centres) .* weights, 2);
    end
end

function total = cgc_tiled_sum(kernel, centres, weights, normals, cuts, starts, x)
    % A tree of cuts leads each point to a tile, which has its own run of the centres.
    normals = reshape(normals, size(x, 2), [])';
    cuts = cuts(:);
    total = zeros(size(x, 1), 1);
    node = total + 1;
    while any(node <= numel(cuts))
        node = 2 * node + (sum(x .* normals(node, :), 2) > cuts(node));
    end
    for tile = unique(node)' - numel(cuts)
        inside = node == tile + numel(cuts);
        own = starts(tile) + 1:starts(tile + 1);
        total(inside) = cgc_kernel_sum(kernel, centres(:, own), weights(:, own), x(inside, :));
    end
end

function y = cgc_spline(knots, coefficients, degree, x)
    % De Boor's recursion. Outside its knots the spline holds its end values.
    knots = knots(:);
    coefficients = coefficients(:);
    x(x < knots(degree + 1)) = knots(degree + 1);
    x(x > knots(end - degree)) = knots(end - degree);
    starts = find(diff(knots) > 0);
    starts = starts(starts > degree & starts < numel(knots) - degree);
    first = interp1([knots(starts); knots(end - degree)], [starts; starts(end)], x, 'previous');
    first(isnan(first)) = starts(1);
    first = first - degree;
    d = zeros(numel(x), degree + 1);
    for j = 0:degree
        d(:, j + 1) = coefficients(first + j) + 0 * x;
    end
    for r = 1:degree
        for j = degree:-1:r
            left = knots(first + j);
            share = (x - left) ./ (knots(first + j + 1 + degree - r) - left);
            d(:, j + 1) = (1 - share) .* d(:, j) + share .* d(:, j + 1);
        end
    end
    y = d(:, end);
end"""

_OPERATIONS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} .* {1}",
    "div": "{0} ./ {1}",
    "pow": "{0} .^ {1}",
    "neg": "-{0}",
    "square": "{0} .* {0}",
    "heaviside": "({0} > 0) + ({0} == 0) .* {1} + 0 ./ ~isnan({0})",
    "min": "min({0}, {1}) + 0 ./ ~(isnan({0}) | isnan({1}))",
    "max": "max({0}, {1}) + 0 ./ ~(isnan({0}) | isnan({1}))",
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


_MATLAB = Language(_operation, _symbol, "Inf", "NaN")


def render(results: Results, path: Path) -> str:
    if not re.fullmatch(r"[A-Za-z]\w{0,62}", path.stem, re.ASCII) or path.stem in _KEYWORDS:
        cause = "MATLAB calls a function by its file's name, so use one like my_laws.m"
        raise InputError(cause, str(path))
    functions, constants = public_names(results, _KEYWORDS, ascii_name)
    caveat = caveat_lines(results)
    manual = [
        *([*caveat, ""] if caveat else []),
        CREDIT,
        "It returns a struct. Its functions take arrays, and are to be trusted only over the range",
        "that they were fitted on. One with several outputs gives a row for each point.",
    ]
    body, blocks = ["model = struct();"], []
    for index, (name, function) in enumerate(
        zip(functions, results.functions.values(), strict=True), 1
    ):
        arguments = identifiers(function.inputs, (), ascii_name)
        manual.append(f"  {name}({', '.join(arguments)}): {fitted_range(function, arguments)}")
        body.append(f"model.{name} = @cgc_function_{index};")
        blocks += _function(function, index)
    for name, estimate in zip(constants, results.constants.values(), strict=True):
        body.append(f"model.{name} = {_MATLAB.number(estimate.value)};  % sd {estimate.sd:.3g}")
    main = _block(f"model = {path.stem}()", [f"% {line}".rstrip() for line in manual] + body)
    return "\n\n".join([main, *blocks, *([_HELPERS] if blocks else [])]) + "\n"


def _function(function: Function, index: int) -> list[str]:
    arguments = ", ".join(f"x{i + 1}" for i in range(len(function.inputs)))
    outputs = list(labelled_parts(function, index))
    body = [f"[x, shape] = cgc_points({arguments});", f"y = zeros(size(x, 1), {len(outputs)});"]
    blocks = []
    for column, (recipe, parts) in enumerate(outputs, 1):
        formula = _MATLAB.formula(recipe, (f"cgc_{label}(x)" for label in parts))
        body.append(f"y(:, {column}) = {formula};")
        for label, part in parts.items():
            blocks += _part(f"cgc_{label}", part)
    body += ["y = reshape(y, shape);"] if len(outputs) == 1 else []
    return [_block(f"y = cgc_function_{index}({arguments})", body), *blocks]


def _part(label: str, part: Part) -> list[str]:
    if isinstance(part, Spline):
        body = _array("knots", part.knots) + _array("coefficients", part.coefficients)
        body.append(f"y = cgc_spline(knots, coefficients, {part.degree}, x(:, 1));")
        return [_block(f"y = {label}(x)", body)]
    whole, arrays = summed(part)
    count, dimension = whole.centres.shape
    body = [line for name, values in arrays.items() for line in _array(name, values)]
    body.append(f"centres = reshape(centres, {dimension}, {count});")
    body.append("weights = reshape(weights, 1, []);")
    helper = "cgc_kernel_sum" if whole is part else "cgc_tiled_sum"
    body.append(f"y = {helper}(@{label}_kernel, {', '.join(arrays)}, x);")
    steps, result = _MATLAB.steps(whole.kernel)
    kernel = [f"{name} = {value};" for name, value in steps] + [f"k = {result};"]
    return [_block(f"y = {label}(x)", body), _block(f"k = {label}_kernel(x, y)", kernel)]


def _array(name: str, values: np.ndarray) -> list[str]:
    return [f"{name} = [ ...", *(f"    {line} ..." for line in _MATLAB.numbers(values.flat)), "];"]


def _block(head: str, body: list[str]) -> str:
    return "\n".join([f"function {head}", *(f"    {line}" for line in body), "end"])
