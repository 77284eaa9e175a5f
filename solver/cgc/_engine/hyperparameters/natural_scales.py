"""The sizes at which a problem's hyperparameters are expected, judged from its data alone."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import calls
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, HyperparameterId, Residual
from cgc._engine.compile.runs import pooled
from cgc._engine.hyperparameters.noise_bound import roughness, smoothing_noise
from cgc._kernels.kernel import Parameter

Ranges = Mapping[str, np.ndarray]
"""For each function, a row with the least and greatest value of each input."""

_FEWEST_CELLS = 5
"""Fewer say little of an input's range."""
_HALF_RANGE = 1.5
"""In spreads, of an input that is not observed: about that of a uniform variable."""
_LENGTH_SHARE, _PERIOD_SHARE = 0.5, 0.3
"""Of an input's range: a function is expected to turn about once, or to repeat three times."""
_MOST_LEVEL = 10
"""A noise's unit grows with a column's mean, up to this many of its spreads. The expected noise, 3
% of that unit, then stays below the spread."""
_LEAST_ROUGHNESS = 1e-9
"""Of a column's spread. It keeps the logarithm of an exact column's noise finite."""
_EXACT_SHARE = 0.01
"""Cells that are smooth to this share of their spread are taken as boundary or initial values. It
is a third of the noise that is expected of a measurement."""


class NoiseUse(NamedTuple):
    """A noise's `given` deviation, if any, and the last residual that has it."""

    given: float | None
    block: Block
    residual: Residual


class NaturalScales:
    """Of a compiled problem, with `blocks` its residuals on the tables and on the meshes."""

    def __init__(self, compiled: CompiledProblem, blocks: Sequence[Block]) -> None:
        self.compiled, functions = compiled, compiled.system.functions
        formulas = [r.expression for block in blocks for r in block.residuals + block.defining]
        formulas += [value for block in blocks for value, _ in block.outputs.values()]
        self.orders = dict.fromkeys(functions, 0)
        """The highest derivative that is taken of each function."""
        for node in calls(*formulas):
            name = node.data.function
            self.orders[name] = max(self.orders[name], sum(node.data.orders))
        self.noises = {
            source.key: NoiseUse(source.sd, block, residual)
            for block in blocks
            for residual in block.defining + block.residuals
            for source in residual.sources
        }
        self.has_kernel_equation = any(
            self.orders[name]
            and (len(f.inputs) > 1 or (len(functions) == 1 and not compiled.dynamics))
            for name, f in functions.items()
            if not compiled.field_equations
        )
        """Whether a differential equation is solved with a kernel and not on a mesh in time. Its
        evidence would favour a trivial solution that explains all data as noise, so each noise is
        bounded by its column's `roughness`."""
        given = {name for block in blocks for name in block.inputs}
        self.of_unknown_inputs = {n for n, f in functions.items() if not given.issuperset(f.inputs)}
        """The functions that have an input which is itself solved for."""
        self.roughness = {
            key: self._roughness(use.block, use.residual)
            for key, use in self.noises.items()
            if use.given is None and use.residual.kind == "measurement" and functions
        }
        self.ranges: Ranges = {
            name: np.array([self._range(scalar) for scalar in signature.inputs])
            for name, signature in functions.items()
        }

    def size(self, name: str) -> float:
        """The spread of a scalar, or of an equation's terms."""
        return self.compiled.scales.sizes[name].spread

    def function_spread(self, name: str) -> float:
        return max(s.spread for key, s in self.compiled.scales.functions.items() if key[0] == name)

    def typical(self, name: str, parameter: Parameter, ranges: Ranges) -> float:
        """Of a parameter of a function's kernel."""
        low, high = ranges[name][parameter.axis]
        return {
            "amplitude": self.function_spread(name),
            "length": _LENGTH_SHARE * (high - low) * np.sqrt(len(ranges[name])),
            "size": max(abs(low), abs(high)),
            "period": _PERIOD_SHARE * (high - low),
            "ratio": 1.0,
        }[parameter.role]

    def noise_unit(self, key: HyperparameterId) -> float:
        """The value at which a noise would be as large as what it disturbs."""
        if key.kind == "random":
            randoms = self.compiled.system.randoms.values()
            return max(self.size(r.name) for r in randoms if r.node == key.name)
        residual = self.noises[key].residual
        if residual.noise.is_share and key.kind != "floor":
            return 1.0
        centre, spread = self.compiled.scales.sizes[residual.subject]
        # Instruments err in proportion to a reading more than to its variation.
        return float(spread * min(np.hypot(1, centre / spread), _MOST_LEVEL))

    def unset_trajectory_slacks(self) -> dict[HyperparameterId, float]:
        """Each with the size of its equation's terms."""
        return {
            key: self.size(use.residual.subject)
            for key, use in self.noises.items()
            if use.given is None and use.residual.kind == "collocation"
        }

    def looks_exact(self, residual: Residual) -> bool:
        """Whether a residual's cells are smooth enough to be boundary values, not measurements."""
        limit = _EXACT_SHARE * self.size(residual.subject)
        levels = [self.roughness.get(s.key) if s.sd is None else s.sd for s in residual.sources]
        return not np.ptp(residual.target) or all(v is not None and v < limit for v in levels)

    def _range(self, name: str) -> tuple[float, float]:
        cells = pooled(self.compiled.segments, name)
        if len(cells) >= _FEWEST_CELLS and np.ptp(cells):
            return cells.min(), cells.max()
        centre, spread = self.compiled.scales.sizes[name]
        return centre - _HALF_RANGE * spread, centre + _HALF_RANGE * spread

    def _roughness(self, block: Block, residual: Residual) -> float | None:
        names = dict.fromkeys(n for f in self.compiled.system.functions.values() for n in f.inputs)
        columns = [block.inputs[name][residual.rows] for name in names if name in block.inputs]
        if not columns or residual.noise.is_share:
            return None
        points, cells = np.array(columns).T, np.asarray(residual.target)
        found = roughness(points, cells)
        if found and self.has_kernel_equation:
            found = min(found, smoothing_noise(points, cells))
        return None if found is None else max(found, _LEAST_ROUGHNESS * self.size(residual.subject))
