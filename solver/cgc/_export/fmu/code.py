"""The C source of a unit: the model's tables and routines, then `runtime/unit.c`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cgc._algebra.calculus import STEPS
from cgc._algebra.expression import Expr, apply, symbols, walk
from cgc._export import runtime
from cgc._export.c import C, block, computation, with_called
from cgc._export.fmu.layout import Layout, Variable
from cgc._export.model import Model
from cgc._export.model.formula import Formula
from cgc._export.results import Results
from cgc._export.spelling import Speller

_HEADERS = ("math.h", "stddef.h", "stdio.h", "stdlib.h", "string.h")


def indicators(layout: Layout) -> list[Expr]:
    """The switches that the time alone throws. An importer could step over a pulse between two.

    One that a state throws is left to the importer's control of its steps: as an event it would
    stall a model that slides along it, as dry friction does.
    """
    fixed = {layout.clock.symbol, *(parameter.symbol for parameter in layout.parameters)}
    steps = (n.args[0] for n in walk(_formulas(layout.rates)) if n.op in ("heaviside", "sign"))
    found = (s for s in steps if layout.clock.symbol in symbols(s) and fixed >= set(symbols(s)))
    return list(dict.fromkeys(found))


def source(results: Results, model: Model, layout: Layout) -> str:
    """All but the definition of GUID."""
    speller, dynamics = Speller(C, results, model, {}), model.dynamics
    given = tuple(str(variable.symbol) for variable in layout.given)

    def routine(name: str, outputs: Sequence[Expr]) -> str:
        formula = Formula(given, {str(k): output for k, output in enumerate(outputs)})
        lines, values = computation(speller, formula, [f"values[{i}]" for i in range(len(given))])
        lines += [f"out[{i}] = {value};" for i, value in enumerate(values)]
        head = f"static void model_{name}(const double *values, double *out)"
        return block(head, ["(void)values, (void)out;", *lines])

    jumps = sorted(dynamics.jumps if dynamics else (), key=lambda jump: jump.at or 0.0)
    rates = _formulas(layout.rates)
    outputs = {
        "rates": rates,
        "outputs": _formulas(layout.outputs),
        "jumps": [jump.amount for jump in jumps],
        "indicators": indicators(layout),
        "switches": _switches(rates),
    }
    is_timed = dynamics and dynamics.clock in symbols(*rates)
    longest = np.median(np.diff(dynamics.times)) if dynamics and is_timed else np.inf
    counts = {
        "VALUES": len(layout.variables),
        "INPUTS": len(layout.inputs),
        "STATES": len(layout.states),
        "FIRST_INPUT": 1 + len(layout.parameters),
        "FIRST_STATE": len(given) - len(layout.states),
        "FIRST_RATE": len(given),
        "FIRST_OUTPUT": len(given) + len(layout.states),
        **{name.upper(): len(outputs[name]) for name in ("jumps", "indicators", "switches")},
    }
    first = dynamics.times[0] if dynamics else 0.0
    tables: dict[str, Any] = {
        "double START": [first, *(variable.start or 0.0 for variable in layout.variables[1:])],
        "double SIZES": [*(state.nominal for state in layout.states), 0.0],
        "double JUMP_TIMES": [*(jump.at for jump in jumps), np.finfo(float).max],
        "int JUMP_STATES": np.array([*(jump.state for jump in jumps), 0]),
    }
    blocks = [
        "\n".join(f"#include <{header}>" for header in _HEADERS),
        block("enum", [f"{name} = {count}," for name, count in counts.items()]) + ";",
        "/* A model that reads the time may do so as finely as its record was sampled. */\n"
        f"#define LONGEST_STEP {C.number(longest)}",
        *(block(f"static const {name}[] =", C.numbers(row)) + ";" for name, row in tables.items()),
        *with_called(speller, [routine(name, formulas) for name, formulas in outputs.items()]),
        runtime.text_of("unit.c"),
    ]
    return "\n\n".join(blocks) + "\n"


def _formulas(variables: Sequence[Variable]) -> list[Expr]:
    return [variable.formula for variable in variables if variable.formula]


def _switches(rates: list[Expr]) -> list[Expr]:
    """Each is constant but for where a rate jumps or bends."""
    found = []
    for node in walk(rates):
        if node.op in STEPS:
            found.append(node)
        elif node.op in ("abs", "min", "max"):
            found.append(apply("sign", node.args[0] - (node.args[1] if node.args[1:] else 0)))
    return list(dict.fromkeys(found))
