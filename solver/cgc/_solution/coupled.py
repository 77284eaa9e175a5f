"""A recovered function whose components are coupled: each is linear in some Gaussian processes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cgc._algebra.calculus import differentiate, gradient
from cgc._algebra.expression import ZERO, Expr, substitute, symbol
from cgc._diagram.coupling import coupled
from cgc._engine.bases.portable import KernelSum, Part, PortableFunction, Spline, TiledSum
from cgc._engine.front import Block, Evaluator, Linearisation, Posterior, ProcessId, Residual
from cgc._solution.function import RecoveredFunction


class CoupledFunction(RecoveredFunction):
    def __init__(
        self,
        name: str,
        processes: Sequence[ProcessId],
        posterior: Posterior,
        bounds: tuple[tuple[float, float], ...],
    ) -> None:
        super().__init__(name, processes, posterior, bounds)
        function = posterior.estimate.compiled.system.functions[processes[0].function].function
        self._names = [f"input {axis}" for axis in range(len(self.inputs))]
        self._formulas = coupled(function, tuple(map(symbol, self._names)), len(processes))
        self.outputs = len(self._formulas)

    def bound(self, *inputs: ArrayLike, norm: float | None = None) -> np.ndarray:
        whole = np.sqrt(sum(max(function.energy, 0) for function in self._components) or np.nan)
        return self.sd(*inputs) * (whole if norm is None else norm)

    @cached_property
    def _portable(self) -> list[PortableFunction]:
        return [self._portable_of(formula) for formula in self._formulas]

    def _portable_of(self, formula: Expr) -> PortableFunction:
        factors = gradient(formula, lambda node: node.op == "call")
        mean = substitute([formula], dict.fromkeys(factors, ZERO))[0].data
        point = {symbol(name): symbol(("x", axis)) for axis, name in enumerate(self._names)}
        parts: list[Part] = []
        for node, factor in factors.items():
            function, orders = self._components[node.data.component], node.data.orders
            mean += 0.0 if any(orders) else factor.data * function.mean
            images = substitute(node.args, point)
            moved = dict(zip(point.values(), images, strict=True))
            parts += [_mapped(p, factor.data, moved) for p in function.parts(orders)]
        return PortableFunction(mean, tuple(parts), False)

    def _block(self, points: np.ndarray) -> Block:
        columns = dict(zip(self._names, points.T, strict=True))
        return Block(None, np.arange(len(points)), self._processes[0].run or 0, columns, ())

    def _query(self, inputs: Sequence[ArrayLike], deviations: bool) -> np.ndarray:
        points, shape = self._points(inputs)
        outputs = {str(k): (formula, ZERO) for k, formula in enumerate(self._formulas)}
        found = self._posterior.query(self._block(points), outputs, deviations)
        values = np.column_stack([pair[deviations] for pair in found.values()])
        values[~np.isfinite(points).all(axis=1)] = np.nan
        return values.reshape(shape)

    def _process(self, inputs: Sequence[ArrayLike]) -> np.ndarray:
        return self._query(inputs, deviations=False)

    def _deviation(self, inputs: Sequence[ArrayLike]) -> np.ndarray:
        return self._query(inputs, deviations=True)

    def _linearised(self, points: np.ndarray) -> Linearisation:
        block, estimate = self._block(points), self._posterior.estimate
        rows = tuple(Residual("query", "", "", formula, block.rows) for formula in self._formulas)
        evaluator = Evaluator(estimate.compiled.problem, [replace(block, residuals=rows)])
        return evaluator.linearise(estimate.state, estimate.hyperparameters)


def _mapped(part: Part, factor: float, moved: dict[Expr, Expr]) -> Part:
    """A multiple of a part, at a linear map of its point."""
    if isinstance(part, Spline):
        return replace(part, coefficients=factor * part.coefficients)
    assert isinstance(part, KernelSum | TiledSum)
    whole = part.whole if isinstance(part, TiledSum) else part
    kernel = substitute([whole.kernel], moved)[0]
    whole = replace(whole, kernel=kernel, weights=factor * whole.weights)
    if not isinstance(part, TiledSum):
        return whole
    slopes = [differentiate(list(moved.values()), {axis: 1}) for axis in moved]
    return replace(part, whole=whole, frame=np.array([[s.data for s in row] for row in slopes]).T)
