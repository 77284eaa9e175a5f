"""A recovered function."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cgc._algebra.expression import ZERO, Callee, call, symbol
from cgc._engine.bases.portable import PortableFunction
from cgc._engine.front import (
    Block,
    Linearisation,
    Posterior,
    ProcessId,
    breaks_of,
    diagnostics,
    just_after,
    values_at,
)
from cgc._errors import InputError
from cgc._kernels.covariance import Site

_NINETY_FIVE = 1.959963984540054


class RecoveredFunction:
    """An unknown function as the data determine it. Call it with one array for each input.

    Inputs broadcast together. A function of several `outputs` gives them along a last axis.
    `bounds` is the range of each input in the data; outside it the function is extrapolated.
    """

    def __init__(
        self,
        name: str,
        processes: Sequence[ProcessId],
        posterior: Posterior,
        bounds: tuple[tuple[float, float], ...],
    ) -> None:
        signature = posterior.estimate.compiled.system.functions[processes[0].function]
        self.name, self.inputs, self.outputs, self.bounds = (
            name,
            signature.inputs,
            len(processes),
            bounds,
        )
        self._processes, self._posterior = processes, posterior
        self._components = [posterior.estimate.state.functions[process] for process in processes]
        self._positive = signature.function.positive
        self._orders = (0,) * len(self.inputs)

    def __repr__(self) -> str:
        return f"<recovered function {self.name}({', '.join(self.inputs)})>"

    def __call__(self, *inputs: ArrayLike) -> np.ndarray:
        return self._linked(self._process(inputs))

    def sd(self, *inputs: ArrayLike) -> np.ndarray:
        """The posterior standard deviation."""
        return self._deviation(inputs) * (self(*inputs) if self._positive else 1)

    def band(self, *inputs: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper ends of the 95 % band. A positive function's stays positive."""
        centre, reach = self._process(inputs), _NINETY_FIVE * self._deviation(inputs)
        return self._linked(centre - reach), self._linked(centre + reach)

    def bound(self, *inputs: ArrayLike, norm: float | None = None) -> np.ndarray:
        """The paper's bound σ(x)·‖f‖ on the error, for a true function of that kernel `norm`.

        The default is the norm of the recovered function, which is the least that the true one
        can have. A state of a differential equation has no kernel, and gives NaN.
        """
        norms = np.sqrt(
            [max(function.energy, 0) or np.nan for function in self._components]
        ).squeeze()
        return self.sd(*inputs) * (norms if norm is None else norm)

    def influence(self, *inputs: ArrayLike) -> np.ndarray:
        """The derivative of the function in each measured cell, along a last axis.

        For a linear problem these are the paper's optimal recovery splines, or gamblets. Cells
        come by table, then by variable, then by row.
        """
        points, shape = self._points(inputs)
        moved = diagnostics.influence(self._posterior, self._linearised(points))
        moved = moved[-self.outputs * len(points) :]
        moved = moved.reshape(self.outputs, len(points), -1).swapaxes(0, 1).reshape(*shape, -1)
        return moved * (self(*inputs)[..., None] if self._positive else 1)

    @cached_property
    def _portable(self) -> list[PortableFunction]:
        return [
            PortableFunction(
                function.mean,
                tuple(function.parts(self._orders)),
                self._positive,
            )
            for function in self._components
        ]

    @cached_property
    def _edges(self) -> np.ndarray:
        """The times on both sides of each jump. A grid that has them shows a vertical edge."""
        breaks = breaks_of(self._components[0])
        return np.union1d(breaks, just_after(breaks))

    def _linearised(self, points: np.ndarray) -> Linearisation:
        """Its last rows are the values at the points, output by output."""
        sites = {process: [Site(points, (self._orders,))] for process in self._processes}
        return values_at(self._posterior.estimate.state, sites)

    def _linked(self, values: np.ndarray) -> np.ndarray:
        return np.exp(values) if self._positive else values

    def _points(self, inputs: Sequence[ArrayLike]) -> tuple[np.ndarray, tuple[int, ...]]:
        if len(inputs) != len(self.inputs):
            raise InputError(
                f"it takes {', '.join(self.inputs)}, and was given {len(inputs)} inputs", self.name
            )
        arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in inputs))
        shape = arrays[0].shape + ((self.outputs,) if self.outputs > 1 else ())
        return np.column_stack([array.ravel() for array in arrays]), shape

    def _process(self, inputs: Sequence[ArrayLike]) -> np.ndarray:
        points, shape = self._points(inputs)
        # With no orders prepared, the terms are summed just as exported code sums them.
        site = Site(points, ())
        return np.column_stack(
            [function.at(site, self._orders) for function in self._components]
        ).reshape(shape)

    def _deviation(self, inputs: Sequence[ArrayLike]) -> np.ndarray:
        points, shape = self._points(inputs)
        columns = {f"input {axis}": column for axis, column in enumerate(points.T)}
        arguments = [symbol(name) for name in columns]
        outputs = {
            str(process.component): (call(Callee(*process[:2], self._orders), arguments), ZERO)
            for process in self._processes
        }
        block = Block(None, np.arange(len(points)), self._processes[0].run or 0, columns, ())
        found = np.column_stack([sd for _, sd in self._posterior.query(block, outputs).values()])
        found[~np.isfinite(points).all(axis=1)] = np.nan
        return found.reshape(shape)


def recovered_functions(posterior: Posterior) -> dict[str, RecoveredFunction]:
    """Every function by its name, which has the run's number added if there are several."""
    from cgc._solution.coupled import CoupledFunction

    compiled = posterior.estimate.compiled
    groups: dict[tuple[str, int | None], list[ProcessId]] = {}
    for process in compiled.processes():
        groups.setdefault((process.function, process.run), []).append(process)
    functions = {}
    for (name, run), processes in groups.items():
        label = name if run is None or len(compiled.runs) == 1 else f"{name}_{run + 1}"
        kind = (
            CoupledFunction
            if compiled.system.functions[name].function.coupling
            else RecoveredFunction
        )
        functions[label] = kind(label, processes, posterior, posterior.bounds(processes[0]))
    return functions
