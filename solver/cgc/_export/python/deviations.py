"""The `sd` of each function, variable and right-hand side."""

import base64
import zlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from cgc._algebra.expression import Callee, Expr, apply, call, symbol
from cgc._diagram.coupling import coupled
from cgc._engine.compile.problem import ProcessId
from cgc._engine.compile.runs import pooled
from cgc._export.model import Model
from cgc._export.model.deviations import GRID, Deviations, Slopes
from cgc._export.model.formula import Formula
from cgc._export.python.dynamics import with_states
from cgc._export.python.language import (
    PYTHON,
    Signature,
    array,
    computation,
    definition,
    kernel,
    parameters,
    returned,
)
from cgc._export.results import Function, Results
from cgc._export.source import identifiers
from cgc._export.spelling import Names, Speller
from cgc._kernels.covariance import Orders
from cgc._words import listed

_LINE = 96
_SINGLE_RANGE = 1e20
"""Single precision reaches 1e±38, which leaves room for the smaller entries."""
Bounds = Sequence[tuple[float, float]]


def deviation_blocks(
    results: Results, model: Model, names: Names, speller: Speller, notes: list[str]
) -> Iterator[str]:
    if not model.is_whole:
        return
    writer, lacking = _Writer(results, model, names, speller), []
    for name, function in results.functions.items():
        formula, edges = _formula_of(results, function), function._edges
        if not writer.add(names.functions[name], formula, function.bounds, edges):
            lacking.append(name)
    segments = results._posterior.estimate.compiled.segments
    for name, formula in model.variables.items():
        cells = [pooled(segments, argument) for argument in formula.arguments]
        bounds = [(c.min(), c.max()) for c in cells] if all(map(len, cells)) else []
        if not writer.add(names.variables[name], formula, bounds):
            lacking.append(name)
    if model.dynamics and (slopes := writer.deviations.slopes(model.dynamics.rhs)):
        writer.define("_sd_of_rates", model.dynamics.rhs, slopes, ["return _y"])
        writer.blocks.append(with_states("_sd_of_rhs", "_sd_of_rates", model, model.dynamics))
        writer.links.append(f"{names.extras['rhs']}.sd = _sd_of_rhs")
    elif model.dynamics:
        lacking.append(names.extras["rhs"])
    if lacking:
        notes.append(f"There is no sd of {listed(lacking)}, which would be too large to hold.")
    yield from writer.blocks
    yield from writer.posterior()
    yield from ["\n".join(writer.links)] * bool(writer.links)


def _formula_of(results: Results, function: Function) -> Formula:
    processes = function._processes
    stated = results._posterior.estimate.compiled.system.functions[processes[0].function].function
    arguments = tuple(identifiers(function.inputs, results.constants, str))
    inputs, orders = tuple(map(symbol, arguments)), (0,) * len(arguments)
    outputs: Sequence[Expr] = [call(Callee(*process[:2], orders), inputs) for process in processes]
    if stated.coupling:
        outputs = coupled(stated, inputs, len(processes))
    elif stated.positive:
        outputs = [apply("exp", output) for output in outputs]
    return Formula(arguments, {str(k): f for k, f in enumerate(outputs)}, processes[0].run or 0)


class _Writer:
    def __init__(self, results: Results, model: Model, names: Names, speller: Speller) -> None:
        self.deviations = Deviations(results._posterior)
        self._model, self._names, self._speller = model, names, speller
        self._orders: dict[ProcessId, set[Orders]] = {}
        self.blocks: list[str] = []
        self.links: list[str] = []

    def add(self, name: str, formula: Formula, bounds: Bounds, edges: ArrayLike = ()) -> bool:
        """Give a public function its `sd`, if that can be done."""
        label = f"_sd_{len(self.links) + 1}"
        if slopes := self.deviations.slopes(formula):
            self.define(label, formula, slopes, returned(formula))
        elif len(bounds) in GRID:
            axes = [np.unique(np.linspace(*ends, GRID[len(bounds)])) for ends in bounds]
            axes[0] = np.union1d(axes[0], edges)
            if (table := self.deviations.table(formula, axes)) is None:
                return False
            arguments = parameters(formula.arguments)
            lookup = f"_y = _tabulated(*{label}_table, _arrays({', '.join(arguments)}))"
            self.blocks.append(definition(label, arguments, [lookup, *returned(formula)]))
            grid = ", ".join(_packed(axis, "<f8") for axis in axes)
            self.blocks.append(f"{label}_table = [{grid}], {_packed(table)}")
        else:
            return False
        self.links.append(f"{name}.sd = {label}")
        return True

    def define(self, label: str, formula: Formula, slopes: list[Slopes], ending: list[str]) -> None:
        needed = [s for each in slopes for s in (*each.constants.values(), *each.calls.values())]
        needed += [argument for each in slopes for node in each.calls for argument in node.args]
        signature = Signature(self._model, formula.arguments, self._names.constants.values())
        arguments = list(signature.spelled.values())
        outputs = {str(k): expression for k, expression in enumerate(needed)}
        steps = self._speller.steps(Formula(formula.arguments, outputs, formula.run), arguments)
        spelled = dict(zip(needed, steps.results, strict=True))
        keys = {n: f"{own}_keys" for n, own in signature.spelled.items() if n in self._model.groups}
        results = []
        for each in slopes:
            constants = (
                f"({keys.get(n, ascii(n))}, {spelled[s]})" for n, s in each.constants.items()
            )
            calls: dict[int, list[str]] = {}
            for node, slope in each.calls.items():
                process = self.deviations.process(node, formula.run)
                self._orders.setdefault(process, set()).add(node.data.orders)
                inputs = ", ".join(spelled[argument] for argument in node.args)
                text = f"({node.data.orders}, {spelled[slope]}, [{inputs}])"
                calls.setdefault([*self._orders].index(process), []).append(text)
            called = ", ".join(f"{k}: [{', '.join(texts)}]" for k, texts in calls.items())
            results.append(f"_deviation([{', '.join(constants)}], {{{called}}}, _inputs)")
        body = signature.prelude + computation(arguments, steps, results) + ending
        self.blocks.append(definition(label, signature.public, body))

    def posterior(self) -> Iterator[str]:
        """The data that `_deviation` reads."""
        kernels: dict[Expr, str] = {}
        expansions = []
        for process, asked in self._orders.items():
            expansion = self.deviations.expansions[process]
            covariance, sites = expansion.features.covariance, expansion.features.span.sites
            centres = [(orders, site.points) for site in sites for orders in site.orders]
            entries = []
            for left in sorted(asked):
                for right in sorted({*asked, *(orders for orders, _ in centres)}):
                    formula = covariance.formula(left, right)
                    name = kernels.setdefault(formula, f"_covariance_{len(kernels) + 1}")
                    entries.append(f"{left, right}: {name}")
            points = ", ".join(f"({orders}, {array(points)})" for orders, points in centres)
            matrices = f"{_packed(expansion.whitening, '<f8')}, {_packed(expansion.root)}"
            expansions.append(f"({{{', '.join(entries)}}}, [{points}], {matrices}),\n")
        yield from (kernel(name, formula) for formula, name in kernels.items())
        yield (
            f"_WIDENING = {PYTHON.number(self.deviations.widening)}\n"
            f"_ROWS = { ({name: k for k, name in enumerate(self.deviations.constants)})!a}\n"
            f"_CONSTANTS_ROOT = {_packed(np.array([*self.deviations.constants.values()]), '<f8')}\n"
            f"_EXPANSIONS = [\n{''.join(expansions)}]"
        )


def _packed(values: np.ndarray, kind: str = "<f4") -> str:
    """Single precision is ample for a deviation, if it has the range."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    kind = kind if 1 / _SINGLE_RANGE < largest < _SINGLE_RANGE else "<f8"
    text = base64.b64encode(zlib.compress(values.astype(kind).tobytes())).decode()
    lines = "\n".join(text[start : start + _LINE] for start in range(0, len(text), _LINE))
    return f'_unpacked("{kind}", {values.shape}, """\n{lines}\n""")'
