"""Where the settings start, which of them are learned, and the weak priors that they have."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from cgc._algebra.expression import calls
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import Block, HyperparameterId, Residual
from cgc._engine.compile.runs import pooled
from cgc._engine.hyperparameters.noise_bound import roughness, smoothing_noise
from cgc._engine.hyperparameters.period_guess import strongest_period
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.linearise.state import Hyperparameters
from cgc._errors import InputError
from cgc._kernels import FAMILIES
from cgc._kernels.kernel import Kernel, Parameter, build_kernel

SMOOTHNESS = ("matern32", "matern52", "matern92", "gaussian")
"""The families among which an unset kernel is chosen."""


class Prior(NamedTuple):
    """A heavy-tailed belief about the logarithm of a setting, and its bounds."""

    centre: float
    width: float
    low: float
    high: float


def _around(value: float, width: float, low: float, high: float) -> Prior:
    return Prior(np.log(value), width, np.log(value * low), np.log(value * high))


class Defaults:
    def __init__(self, compiled: CompiledProblem, collocation: Sequence[Block]) -> None:
        self._held: frozenset[HyperparameterId] = frozenset()
        self._compiled, self._scales = compiled, compiled.scales
        system, blocks = compiled.system, [*compiled.problem.blocks, *collocation]
        formulas = [r.expression for block in blocks for r in block.residuals + block.defining]
        formulas += [value for block in blocks for value, _ in block.outputs.values()]
        self.orders = dict.fromkeys(system.functions, 0)
        """The highest derivative that is taken of each function."""
        for node in calls(*formulas):
            name = node.data.function
            self.orders[name] = max(self.orders[name], sum(node.data.orders))
        self._sources: dict[HyperparameterId, tuple[float | None, Block, Residual]] = {
            source.key: (source.sd, block, residual)
            for block in blocks
            for residual in block.defining + block.residuals
            for source in residual.sources
        }
        # Noise is the way out for the evidence of a differential equation that has no trajectory.
        self._capped = any(
            self.orders[name]
            and (len(f.inputs) > 1 or (len(system.functions) == 1 and not compiled.dynamics))
            for name, f in system.functions.items()
        )
        self._roughness = {
            key: self._roughness_of(block, residual)
            for key, (given, block, residual) in self._sources.items()
            if given is None and residual.kind == "measurement" and system.functions
        }
        given = {name for block in blocks for name in block.inputs}
        self._shortest = {
            name: 0.5 if compiled.hidden.intersection(signature.inputs) else 0.04
            for name, signature in system.functions.items()
            if not given.issuperset(signature.inputs)
        }
        """Bounds on the lengths of functions of unknown inputs, relative to the typical. A wiggly
        one would amplify small moves of its input into a fit of the noise."""
        self._ranges = {
            name: np.array([self._range(scalar) for scalar in signature.inputs])
            for name, signature in system.functions.items()
        }

    def _range(self, name: str) -> tuple[float, float]:
        cells = pooled(self._compiled.segments, name)
        if len(cells) > 4 and np.ptp(cells):
            return cells.min(), cells.max()
        centre, spread = self._scales.sizes[name]
        return centre - 1.5 * spread, centre + 1.5 * spread

    def follow(self, linearisation: Linearisation) -> None:
        """Take the ranges of unknown inputs from the present estimate."""
        for process, term in linearisation.terms.items():
            points = np.vstack([site.points for site in term.sites])
            known, found = (
                self._ranges[process.function],
                np.array([points.min(0), points.max(0)]).T,
            )
            settled = np.ptp(found, axis=1) > 0.02 * np.ptp(known, axis=1)
            known[settled] = found[settled]

    def hyperparameters(self) -> Hyperparameters:
        system = self._compiled.system
        values = {
            HyperparameterId("random", r.node): r.sd or self._size(r.name)
            for r in system.randoms.values()
        }
        for key, (given, _, residual) in self._sources.items():
            values[key] = self._first_noise(key, residual) if given is None else given
        kernels, offsets = {}, {}
        for name, signature in system.functions.items():
            kernels[name] = kernel = self._kernel(name)
            for j, parameter in enumerate(kernel.parameters):
                values[HyperparameterId("kernel", name, j)] = parameter.given or self._first(
                    name, parameter
                )
            offsets[name] = 0.0 if signature.function.mean is not None else 2 * self._spread(name)
        return Hyperparameters(values, kernels, offsets)

    def _kernel(self, name: str) -> Kernel:
        signature, order = self._compiled.system.functions[name], self.orders[name]
        # Rough kernels need many features, which tells in many rows of several inputs.
        rows = sum(len(segment.rows) for segment in self._compiled.segments)
        step = order + (rows > 500 and len(signature.inputs) > 1)
        text = signature.function.kernel or ("matern52", "matern92", "gaussian")[min(step, 2)]
        try:
            kernel = build_kernel(text, len(signature.inputs))
        except InputError as error:
            raise InputError(error.cause, f"the kernel of {name}", name) from None
        if kernel.roughest.derivatives < order:
            enough = next(f for f in FAMILIES.values() if order <= f.derivatives < 9 or order > 4)
            cause = (
                f"{kernel.roughest.name} is too rough for a derivative of order {order};"
                f" use {enough.name} or a smoother kernel"
            )
            raise InputError(cause, f"the kernel of {name}", name)
        return kernel

    def _size(self, name: str) -> float:
        return self._scales.sizes[name].spread

    def _spread(self, name: str) -> float:
        return max(s.spread for key, s in self._scales.functions.items() if key[0] == name)

    def _typical(self, name: str, parameter: Parameter) -> float:
        ranges = self._ranges[name]
        low, high = ranges[parameter.axis]
        return {
            "amplitude": self._spread(name),
            "length": 0.5 * (high - low) * np.sqrt(len(ranges)),
            "size": max(abs(low), abs(high)),
            "period": 0.3 * (high - low),
            "ratio": 1.0,
        }[parameter.role]

    def _first(self, name: str, parameter: Parameter) -> float:
        inputs, typical = (
            self._compiled.system.functions[name].inputs,
            self._typical(name, parameter),
        )
        if parameter.role == "period":
            return strongest_period(self._compiled, name, inputs[parameter.axis]) or typical
        if parameter.role == "length" and len(inputs) == 1:
            return min(typical, 2 * self._scales.paces[inputs[0]])
        return typical

    def _unit(self, key: HyperparameterId, residual: Residual) -> float:
        """The value at which a noise would be as large as what it disturbs."""
        if key.kind == "random":
            randoms = self._compiled.system.randoms.values()
            return max(self._size(r.name) for r in randoms if r.node == key.name)
        if residual.noise.relative:
            return 1.0
        centre, spread = self._scales.sizes[residual.subject]
        # Instruments err in proportion to a reading more than to its variation.
        return float(spread * min(np.hypot(1, centre / spread), 10))

    def _roughness_of(self, block: Block, residual: Residual) -> float | None:
        names = [name for f in self._compiled.system.functions.values() for name in f.inputs]
        columns = [
            block.inputs[n][residual.rows] for n in dict.fromkeys(names) if n in block.inputs
        ]
        if not columns or residual.noise.relative:
            return None
        points, cells = np.array(columns).T, np.asarray(residual.target)
        found = roughness(points, cells)
        if found and self._capped:
            found = min(found, smoothing_noise(points, cells))
        return None if found is None else max(found, 1e-9 * self._size(residual.subject))

    def _first_noise(self, key: HyperparameterId, residual: Residual) -> float:
        """A tenth of the spread; or, in dense data, what sets neighbouring rows apart."""
        if residual.kind == "collocation":
            return 0.0
        if key.kind == "random" or residual.noise.relative:
            return 0.1 * self._unit(key, residual)
        size, rough = self._size(residual.subject), self._roughness.get(key)
        return (
            0.1 * np.sqrt(size * self._unit(key, residual))
            if rough is None
            else max(rough, (0.1 if self._shortest else 3e-3) * size)
        )

    def trajectory_sizes(self) -> dict[HyperparameterId, float]:
        """The unset slacks of differential equations, and the size of those equations' terms."""
        return {
            key: self._size(residual.subject)
            for key, (given, _, residual) in self._sources.items()
            if given is None and residual.kind == "collocation"
        }

    def looks_exact(self, residual: Residual) -> bool:
        """Whether a residual's cells are smooth and dense enough to be conditions, not sensors."""
        size = self._size(residual.subject)
        levels = [self._roughness.get(s.key) if s.sd is None else s.sd for s in residual.sources]
        return not np.ptp(residual.target) or all(
            level is not None and level < 0.01 * size for level in levels
        )

    def holding(self, keys: Iterable[HyperparameterId]) -> "Defaults":
        """The same, with some settings no longer learned."""
        other = copy(self)
        other._held = self._held | set(keys)
        return other

    def any_unset(self, hyperparameters: Hyperparameters) -> bool:
        states = {name for dynamics in self._compiled.dynamics for name, _ in dynamics.states}
        noises = [
            s.key for b in self._compiled.problem.blocks for r in b.residuals for s in r.sources
        ]
        return bool(self.priors(hyperparameters, set(hyperparameters.kernels) - states, noises))

    def priors(
        self,
        hyperparameters: Hyperparameters,
        functions: Iterable[str],
        noises: Iterable[HyperparameterId],
    ) -> dict[HyperparameterId, Prior]:
        """Those of the settings in use that the user left unset."""
        found = {
            HyperparameterId("kernel", name, j): self._kernel_prior(name, parameter)
            for name in functions
            for j, parameter in enumerate(hyperparameters.kernels[name].parameters)
            if parameter.given is None
        }
        unset = [
            key for key in noises if self._sources[key][0] is None and hyperparameters.values[key]
        ]
        found |= {key: self._noise_prior(key, beside_kernels=bool(found)) for key in unset}
        return {key: prior for key, prior in found.items() if key not in self._held}

    def _kernel_prior(self, name: str, parameter: Parameter) -> Prior:
        low = self._shortest.get(name, 1e-6) if parameter.role == "length" else 1e-6
        # Among several given inputs, one may not matter at all.
        plain = len(self._ranges[name]) > 1 and not (self.orders[name] or self._shortest)
        return _around(self._typical(name, parameter), 4.0 if plain else 1.0, low, 1e4)

    def _noise_prior(self, key: HyperparameterId, beside_kernels: bool) -> Prior:
        """With no kernel to learn it is flat, and the estimate is the classical one."""
        width, least = (3.0, 1e-6) if beside_kernels else (np.inf, 1e-14)
        if beside_kernels and self._shortest and not self._compiled.dynamics:
            # Through an unknown input, a smaller noise gains nothing but weights that cancel.
            least = 3e-4
        prior = _around(0.03 * self._unit(key, self._sources[key][2]), width, least, 1e3)
        if self._capped and (rough := self._roughness.get(key)):
            # Else the evidence of a differential equation is best served by a trivial solution,
            # with the boundary values and sensors all taken for noise.
            return prior._replace(high=max(prior.low, np.log(1.5 * rough)))
        return prior

    def families(self, name: str) -> list[str]:
        """The choices for a function's kernel, from rough to smooth."""
        if (
            self._compiled.system.functions[name].function.kernel is not None
            or HyperparameterId("kernel", name, 0) in self._held
        ):
            return []
        return [f for f in SMOOTHNESS if FAMILIES[f].derivatives >= self.orders[name] + 1]
