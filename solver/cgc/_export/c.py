"""C99 source that needs only math.h. Its public names start with cgc_."""

import re
from pathlib import Path

import numpy as np

from cgc._algebra.operations import OPERATIONS
from cgc._engine.bases.portable import Part, Spline, TiledSum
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

_SPLINE = """\
/* De Boor's recursion, in the room d. Outside its knots the spline holds its end values. */
static double spline(const double *knots, int count, const double *coefficients, int degree,
                     double *d, double x)
{
    int low = degree, high = count - degree - 1;
    const double end = knots[high];
    x = x < knots[low] ? knots[low] : x > end ? end : x;
    while (high - low > 1) {
        const int middle = low + (high - low) / 2;
        if (knots[middle] <= x && knots[middle] < end) low = middle; else high = middle;
    }
    const int first = low - degree;
    for (int j = 0; j <= degree; j++) d[j] = coefficients[first + j] + 0.0 * x;
    for (int r = 1; r <= degree; r++) {
        for (int j = degree; j >= r; j--) {
            const double left = knots[first + j], right = knots[first + j + 1 + degree - r];
            const double share = (x - left) / (right - left);
            d[j] = (1.0 - share) * d[j - 1] + share * d[j];
        }
    }
    return d[degree];
}"""

_OPERATIONS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "neg": "-{0}",
    "square": "{0} * {0}",
    "heaviside": "{0} > 0 ? 1.0 : {0} < 0 ? 0.0 : {0} == 0 ? {1} : NAN",
    "sign": "{0} > 0 ? 1.0 : {0} < 0 ? -1.0 : {0}",
    "abs": "fabs({0})",
    "min": "{0} < {1} || isnan({0}) ? {0} : {1}",
    "max": "{0} > {1} || isnan({0}) ? {0} : {1}",
}


def _operation(name: str) -> str:
    return _OPERATIONS.get(name) or f"{name}({', '.join(['{}'] * OPERATIONS[name].nin)})"


_C = Language(_operation, lambda side, i: f"{side}[{i}]", "INFINITY", "NAN")


def render(results: Results, path: Path) -> str:
    functions, constants = public_names(results, (), ascii_name)
    declarations, definitions = [], []
    parts: dict[str, Part] = {}
    for index, (name, function) in enumerate(
        zip(functions, results.functions.values(), strict=True), 1
    ):
        declaration, definition = _function(f"cgc_{name}", function, index)
        declarations.append(declaration)
        definitions.append(definition)
        for _, labelled in labelled_parts(function, index):
            parts |= labelled
    for name, estimate in zip(constants, results.constants.values(), strict=True):
        declarations.append(f"extern const double cgc_{name}; /* sd {estimate.sd:.3g} */")
        definitions.append(f"const double cgc_{name} = {_C.number(estimate.value)};")
    blocks = [
        *_comment(caveat_lines(results)),
        f"/* {CREDIT} Link with -lm, and do not use -ffast-math.\n"
        "   A function is to be trusted only over the range that it was fitted on. */",
        "#include <math.h>",
        *declarations,
        *([_SPLINE] if any(isinstance(part, Spline) for part in parts.values()) else []),
        *(_part(label, part) for label, part in parts.items()),
        *definitions,
    ]
    return "\n\n".join(blocks) + "\n"


def _comment(lines: list[str]) -> list[str]:
    """A space parts whatever would end the comment, open another, or make a trigraph."""
    safe = (re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", line) for line in lines)
    return ["\n".join(["/*", *(f" * {line}".rstrip() for line in safe), " */"])] if lines else []


def _function(name: str, function: Function, index: int) -> tuple[str, str]:
    # The prefix keeps an input called `int` or `NAN` apart from C's own words.
    arguments = [f"in_{name}" for name in identifiers(function.inputs, (), ascii_name)]
    outputs = [
        _C.formula(recipe, (f"{label}(x)" for label in parts))
        for recipe, parts in labelled_parts(function, index)
    ]
    parameters = ", ".join(f"double {argument}" for argument in arguments)
    if len(outputs) == 1:
        head, body = f"double {name}({parameters})", [f"return {outputs[0]};"]
    else:
        head = f"void {name}({parameters}, double out[{len(outputs)}])"
        body = [f"out[{i}] = {output};" for i, output in enumerate(outputs)]
    body = [f"const double x[] = {{{', '.join(arguments)}}};", "(void)x;", *body]
    return f"/* {fitted_range(function, arguments)} */\n{head};", _block(head, body)


def _part(label: str, part: Part) -> str:
    if isinstance(part, Spline):
        body = [
            *_array("knots", part.knots),
            *_array("coefficients", part.coefficients),
            f"double room[{part.degree + 1}];",
            f"return spline(knots, {len(part.knots)}, coefficients, {part.degree}, room, x[0]);",
        ]
    else:
        whole, arrays = summed(part)
        steps, result = _C.steps(whole.kernel)
        count, dimension = whole.centres.shape
        body = [line for name, values in arrays.items() for line in _array(name, values)]
        first, last = "0", str(count)
        if isinstance(part, TiledSum):
            cuts = len(part.cuts.axes)
            along = " + ".join(
                f"normals[{dimension} * node + {i}] * x[{i}]" for i in range(dimension)
            )
            body += [
                "int node = 0; /* A tree of cuts leads to a tile, which has its own centres. */",
                f"while (node < {cuts}) node = 2 * node + 1 + ({along} > cuts[node]);",
            ]
            first, last = f"starts[node - {cuts}]", f"starts[node - {cuts} + 1]"
        body += [
            "long double total = 0; /* The terms can be large, and cancel. */",
            f"for (int j = {first}; j < {last}; j++) {{",
            f"    const double *y = centres + {dimension} * j;",
            "    (void)x, (void)y;",
            *(f"    const double {name} = {value};" for name, value in steps),
            f"    total += weights[j] * {result};",
            "}",
            "return (double)total;",
        ]
    return _block(f"static double {label}(const double *x)", body)


def _array(name: str, values: np.ndarray) -> list[str]:
    lines = _C.numbers(values.flat) or ["0"]  # C has no empty arrays.
    kind = "int" if values.dtype.kind == "i" else "double"
    return [f"static const {kind} {name}[] = {{", *(f"    {line}" for line in lines), "};"]


def _block(head: str, body: list[str]) -> str:
    return "\n".join([head, "{", *(f"    {line}" for line in body), "}"])
