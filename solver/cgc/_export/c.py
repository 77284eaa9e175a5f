"""C99 source that needs only math.h. Its public names start with cgc_."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cgc._algebra.operations import OPERATIONS
from cgc._algebra.special import BESSEL
from cgc._engine.bases.patches import Patches
from cgc._engine.bases.portable import Part, Spline, TiledSum
from cgc._export import runtime
from cgc._export.model import model_of
from cgc._export.model.formula import Formula
from cgc._export.model.state_space import StateSpace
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
    "select": "isnan({0}) ? NAN : {0} != 0 ? {1} : {2}",
    "gamma": "true_gamma({0})",
    "faddeeva_real": "faddeeva({0}, {1}).re",
    "faddeeva_imag": "faddeeva({0}, {1}).im",
    **{f: f"real_bessel('{f[-1].upper()}', {{0}}, {{1}})" for f in BESSEL},
    **{f"{f}_real": f"bessel('{f[-1].upper()}', {{0}}, {{1}}, {{2}}).re" for f in BESSEL},
    **{f"{f}_imag": f"bessel('{f[-1].upper()}', {{0}}, {{1}}, {{2}}).im" for f in BESSEL},
}


def _operation(name: str) -> str:
    return _OPERATIONS.get(name) or f"{name}({', '.join(['{}'] * OPERATIONS[name].nin)})"


C = Language(_operation, lambda side, i: f"{side}[{i}]", "INFINITY", "NAN", "")


def render(results: Results, path: Path, notes: list[str]) -> str:
    model = model_of(results)
    notes += model.notes
    names = Names(results, model, ("rhs", "start") if model.dynamics else (), (), ascii_name)
    constants = {name: f"cgc_{own}" for name, own in names.constants.items()}
    speller = Speller(C, results, model, constants)
    public: list[tuple[list[str], str, list[str]]] = []
    for name, function in results.functions.items():
        arguments = _parameters(function.inputs)
        outputs = [speller.total(recipe, "{}(x)") for recipe in function._portable]
        head, ending = _signature(names.functions[name], arguments, outputs)
        body = [f"const double x[] = {{{', '.join(arguments)}}};", "(void)x;", *ending]
        public.append(([fitted_range(function, arguments)], head, body))
    for name, formula in model.variables.items():
        arguments = _parameters(formula.arguments)
        lines, outputs = computation(speller, formula, arguments)
        head, ending = _signature(names.variables[name], arguments, outputs)
        remarks = [f"It gives {', '.join(formula.outputs)}."] * (len(outputs) > 1)
        public.append((remarks + groups_in_words(model, formula), head, lines + ending))
    if model.dynamics:
        head, body = _rhs(names.extras["rhs"], model.dynamics, speller)
        public.append(
            (
                dynamics_in_words(results, model) + groups_in_words(model, model.dynamics.rhs),
                head,
                body,
            )
        )
    declarations = ["\n".join([*comment(remarks), f"{head};"]) for remarks, head, _ in public]
    definitions = [block(head, body) for _, head, body in public]
    for name, estimate in results.constants.items():
        declarations.append(f"extern const double {constants[name]}; /* sd {estimate.sd:.3g} */")
        definitions.append(f"const double {constants[name]} = {C.number(estimate.value)};")
    if dynamics := model.dynamics:
        start = f"const double cgc_{names.extras['start']}[{len(dynamics.states)}]"
        declarations.append(
            f"extern {start}; /* where the fit began, at {dynamics.times[0]:.9g} */"
        )
        definitions.append(
            f"{start} = {{{', '.join(C.number(s.start) for s in dynamics.states)}}};"
        )
    blocks = [
        *comment([*caveat_lines(results), *notes]),
        f"/* {CREDIT} Link with -lm, and do not use -ffast-math.\n"
        "   A function is to be trusted only over the range that it was fitted on. */",
        "#include <math.h>",
        *declarations,
        *with_called(speller, definitions),
    ]
    return "\n\n".join(blocks) + "\n"


def comment(lines: Sequence[str]) -> list[str]:
    """A space parts whatever would end the comment, open another, or make a trigraph."""
    safe = [re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", ascii_text(line)) for line in lines]
    if len(safe) < 2:
        return [f"/* {line} */" for line in safe]
    return ["\n".join(["/*", *(f" * {line}".rstrip() for line in safe), " */"])]


def computation(
    speller: Speller, formula: Formula, arguments: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Its statements, and what then holds each output."""
    steps, results = speller.steps(formula, arguments)
    return [f"const double {name} = {value};" for name, value in steps], results


def with_called(speller: Speller, definitions: list[str]) -> list[str]:
    """The definitions, after all that they call."""
    roots = list(_roots(speller))[::-1]
    terms = []
    for label, (recipe, count) in speller.terms.called.items():
        arguments = [f"x{i}" for i in range(count)]
        body = [f"const double x[] = {{{', '.join(arguments)}}};", "(void)x;"]
        body.append(f"return {speller.total(recipe, '{}(x)')};")
        terms.append(block(f"static double {label}({_doubles(arguments)})", body))
    parts = [_part(label, part) for label, part in speller.terms.parts.items()]
    blocks = [*parts, *terms, *roots, *definitions]
    return [*runtime.routines("\n".join(blocks), "parts.c", "special.c"), *blocks]


def _parameters(names: Sequence[str]) -> list[str]:
    # The prefix keeps an input called `int` or `NAN` apart from C's own words.
    return [f"in_{name}" for name in identifiers(names, (), ascii_name)]


def _doubles(arguments: Sequence[str], *others: str) -> str:
    return ", ".join([*(f"double {argument}" for argument in arguments), *others]) or "void"


def _signature(name: str, arguments: list[str], outputs: list[str]) -> tuple[str, list[str]]:
    """A public function's head, and the statements that give its outputs."""
    if len(outputs) == 1:
        return f"double cgc_{name}({_doubles(arguments)})", [f"return {outputs[0]};"]
    head = f"void cgc_{name}({_doubles(arguments, f'double out[{len(outputs)}]')})"
    return head, [f"out[{i}] = {output};" for i, output in enumerate(outputs)]


def _rhs(name: str, dynamics: StateSpace, speller: Speller) -> tuple[str, list[str]]:
    count = len(dynamics.states)
    clock, *inputs = _parameters(dynamics.beside_states)
    states = [f"x[{i}]" for i in range(count)]
    lines, outputs = computation(speller, dynamics.rhs, [clock, *states, *inputs])
    rest = _doubles(inputs, f"double out[{count}]")
    head = f"void cgc_{name}(double {clock}, const double state[{count}], {rest})"
    # A copy lets `out` be the states themselves.
    copy = f"const double x[] = {{{', '.join(f'state[{i}]' for i in range(count))}}};"
    ending = [f"out[{i}] = {output};" for i, output in enumerate(outputs)]
    return head, [copy, f"(void){clock}, (void)x;", *lines, *ending]


def _roots(speller: Speller) -> Iterator[str]:
    for label, root, components in speller.roots():
        count, size = len(root.guesses), len(root.advice.arguments)
        lines, outputs = computation(speller, root.advice, [f"x[{i}]" for i in range(size)])
        lines += [f"out[{i}] = {output};" for i, output in enumerate(outputs)]
        blocks = [block(f"static void {label}(const double *x, double *out)", lines)]
        given = [f"x{i}" for i in range(size - count)]
        room = [
            *_array("sizes", np.array(root.sizes)),
            f"double x[] = {{{', '.join([*map(C.number, root.guesses), *given])}}};",
            f"double room[{4 * count + 1}];",
        ]
        for k in components:
            body = [*room, f"return newton({label}, {count}, {k}, sizes, x, room);"]
            blocks.append(block(f"static double {label}_{k + 1}({_doubles(given)})", body))
        yield "\n\n".join(blocks)


def _part(label: str, part: Part) -> str:
    if isinstance(part, Spline):
        body = [
            *_array("knots", part.knots),
            *_array("coefficients", part.coefficients),
            f"double room[{part.degree + 1}];",
            f"return spline(knots, {len(part.knots)}, coefficients, {part.degree}, room, x[0]);",
        ]
    elif isinstance(part, Patches):
        arrays, numbers = patched(part)
        body = [line for name, values in arrays.items() for line in _array(name, values)]
        body.append(f"return patches({', '.join([*arrays, *numbers])}, x);")
    else:
        whole, arrays = summed(part)
        steps, (result,) = C.kernel_steps(whole.kernel)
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
    return block(f"static double {label}(const double *x)", body)


def _array(name: str, values: np.ndarray) -> list[str]:
    lines = C.numbers(values.flat) or ["0"]  # C has no empty arrays.
    kind = "int" if values.dtype.kind == "i" else "double"
    return [f"static const {kind} {name}[] = {{", *(f"    {line}" for line in lines), "};"]


def block(head: str, body: list[str]) -> str:
    return "\n".join([head, "{", *(f"    {line}" for line in body), "}"])
