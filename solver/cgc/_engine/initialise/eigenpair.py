"""The start of an eigenvalue problem: equations that the field 0 meets, one constant, and a norm.

About a shift σ the equations are (E + (λ − σ) B) w = 0. So w is an eigenvector of −E⁺B with the
eigenvalue 1 / (λ − σ), and Arnoldi's method finds those nearest the shift from one factor.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.compile.pde.field_equations import FieldEquations
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.linearise.state import State
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.meshes.field_mesh import FieldMesh
from cgc._engine.step.estimate import Estimate
from cgc._engine.step.fields.objective import FieldModel

_MODES, _ARNOLDI_TOLERANCE, _RESTARTS = 8, 1e-6, 30
_MOST_SHIFTS = 12
"""Each goes beyond the last by twice the range of the eigenvalues that it found."""
_TINY = 1e-6
"""Of a field's expected size: an amplitude at which any equation is linear."""
_NEARLY_ZERO = 1e-9
"""Of the constant's size: where a positive one stands for 0."""
_SPURIOUS = 0.3
"""Least squares has eigenvectors that meet no equation. A true one leaves less than this share of
the term that holds the eigenvalue."""
_AMPLITUDES = 10.0 ** np.arange(-12, 12.1, 0.5)
"""As multiples of the expected size: where the norm is sought."""


class _Mode(NamedTuple):
    value: float
    """Its eigenvalue, were the equations linear in the constant."""
    weights: np.ndarray


def is_eigenproblem(estimate: Estimate) -> bool:
    mesh = estimate.meshes[FieldMesh].boxes
    if mesh is None or not mesh.equations.fixes_constants or len(estimate.state.constants) != 1:
        return False
    return _Pencil.of(estimate, mesh) is not None


def eigenpair(estimate: Estimate) -> State | None:
    """The eigenvalue nearest the guess. With none it is the least: the last one on the side away
    from the modes that oscillate."""
    mesh = estimate.meshes[FieldMesh].boxes
    if mesh is None or (pencil := _Pencil.of(estimate, mesh)) is None:
        return None
    constant = next(iter(estimate.compiled.system.constants.values()))
    if (guess := constant.guess) is not None:
        nearest = min(pencil.modes(guess), key=lambda mode: abs(mode.value - guess), default=None)
        return nearest and pencil.state_of(nearest)
    least = _NEARLY_ZERO * pencil.size
    shift = least if np.isfinite(pencil.residuals(pencil.rough, least)).all() else pencil.size
    side, best = 1.0, None
    for _ in range(_MOST_SHIFTS):
        modes = [m for m in pencil.modes(shift) if m.value > 1e3 * least or not constant.positive]
        side = pencil.rough_side() if best is None else side
        first = min(modes, key=lambda mode: side * mode.value, default=None)
        reach = np.ptp([shift, *(mode.value for mode in modes)])
        if first is None or (best is not None and side * (best.value - first.value) < 1e-3 * reach):
            break
        best, shift = first, first.value - 2 * side * reach
        if constant.positive or not pencil.is_linear:
            break
    return best and pencil.state_of(best)


class _Pencil:
    """The equations without the condition that gives the norm."""

    def __init__(self, whole: Estimate, equations: FieldEquations, mesh: BoxMesh) -> None:
        self._whole, self._mesh = whole, BoxMesh(equations, mesh.pieces, mesh.degree)
        (name, constant), scales = *whole.compiled.system.constants.items(), whole.compiled.scales
        self._positive, self.size = constant.positive, scales.sizes[name].spread
        self._expected = np.array([scales.functions[field].spread for field in equations.fields])
        self._estimate = replace(whole.on(FieldMesh(self._mesh)), frozen=frozenset([name]))
        self._objective = self._estimate.objective([])
        self.rough = np.random.default_rng(0).standard_normal(len(self._expected) * mesh.basis.size)

    @classmethod
    def of(cls, estimate: Estimate, mesh: BoxMesh) -> "_Pencil | None":
        """None unless exactly one condition keeps the fields from being 0."""
        equations = replace(mesh.equations, fixes_constants=False)
        zero = cls(estimate, equations, mesh)
        values = zero.residuals(0 * zero.rough, zero.size)
        unmet = {
            r.expression
            for r, span in zero._objective.evaluator.spans.items()
            if values[span].any()
        }
        conditions = tuple(each for each in equations.conditions if each.formula not in unmet)
        if len(unmet) != 1 or len(conditions) == len(equations.conditions):
            return None
        return cls(estimate, replace(equations, conditions=conditions, floating=()), mesh)

    def _state(self, weights: np.ndarray, value: float, amplitude: float = _TINY) -> State:
        bases = self._objective.mesh_bases
        parts = amplitude * self._expected[:, None] * weights.reshape(len(bases), -1)
        functions = {
            p: FunctionEstimate(bases[p], w, 0.0)
            for p, w in zip(self._mesh.bases, parts, strict=True)
        }
        constants = np.array([np.log(value) if self._positive else value])
        return replace(self._whole.state, constants=constants, functions=functions)

    def residuals(self, weights: np.ndarray, value: float) -> np.ndarray:
        return self._objective.evaluator.values(
            self._state(weights, value), self._whole.hyperparameters
        )

    def _term(self, weights: np.ndarray, shift: float) -> np.ndarray:
        """B w, by a secant."""
        return (
            self.residuals(weights, shift + self.size) - self.residuals(weights, shift)
        ) / self.size

    @property
    def is_linear(self) -> bool:
        """In the constant."""
        near, far = (self._term(self.rough, k * self.size) for k in (1, 2))
        return bool(np.linalg.norm(far - near) <= 1e-4 * np.linalg.norm(near))

    def modes(self, shift: float) -> list[_Mode]:
        model = self._objective.linear_model(
            self._state(0 * self.rough, shift), self._whole.hyperparameters
        )
        assert isinstance(model, FieldModel)
        self._elimination, self._shift = model.layout.elimination, shift
        units = np.repeat(_TINY * self._expected, self._mesh.basis.size)

        def apply(weights: np.ndarray) -> np.ndarray:
            return (
                self._elimination.steps(self._term(weights.ravel(), shift)[:, None])[:, 0] / units
            )

        operator = LinearOperator((len(units), len(units)), apply, dtype=float)
        try:
            values, vectors = eigs(
                operator, _MODES, v0=apply(self.rough), tol=_ARNOLDI_TOLERANCE, maxiter=_RESTARTS
            )
        except ArpackNoConvergence as partial:
            values, vectors = partial.eigenvalues, partial.eigenvectors
        found = []
        for value, vector in zip(values.real, vectors.T, strict=True):
            weights = (vector / vector[np.abs(vector).argmax()]).real
            term = self._elimination.scaled(self._term(weights, shift)) / value
            left = self._elimination.scaled(self.residuals(weights, shift)) + term
            if (
                np.linalg.norm(left) < _SPURIOUS * np.linalg.norm(term)
                or abs(value) * self.size > 1 / _TINY
            ):
                found.append(_Mode(shift + 1 / value, weights))
        return found

    def rough_side(self) -> float:
        """The sign of the eigenvalues of rough modes, which no one calls the least."""
        term = self._term(smooth := self._ripples(), self._shift)
        return -1.0 if term @ self.residuals(smooth, self._shift) > 0 else 1.0

    def _ripples(self) -> np.ndarray:
        """In each cell, a bump that is 0 on its faces."""
        bump = np.polynomial.legendre.poly2leg(
            np.polynomial.polynomial.polypow([1, 0, -1], self._mesh.degree // 2)
        )
        whole = bump = np.pad(bump, (0, self._mesh.degree + 1 - len(bump)))
        for _ in self._mesh.equations.coordinates[1:]:
            whole = np.multiply.outer(whole, bump)
        return np.tile(whole.ravel(), len(self.rough) // whole.size)

    def state_of(self, mode: _Mode) -> State:
        """With the constant at which the equations are best met, and the norm that was asked for.
        The larger lobe is the positive one, if the norm allows."""
        weights, value = mode.weights, mode.value
        if not self.is_linear:
            scaled = self._elimination.scaled

            def misfit(logarithm: float) -> float:
                return float(np.linalg.norm(scaled(self.residuals(weights, np.exp(logarithm)))))

            tried = np.log(self.size * _AMPLITUDES)
            nearest = tried[np.nanargmin([misfit(each) for each in tried])]
            value = np.exp(minimize_scalar(misfit, bounds=(nearest - 1.2, nearest + 1.2)).x)
        first = self._mesh.values(weights[: self._mesh.basis.size])
        weights = weights * np.sign(first[np.abs(first).argmax()])
        kept = {r.expression for block in self._mesh.blocks for r in block.residuals}
        blocks = (
            replace(b, residuals=tuple(r for r in b.residuals if r.expression not in kept))
            for b in self._whole.blocks
        )
        norm = Evaluator(self._whole.compiled.problem, list(blocks))

        def miss(amplitude: float) -> float:
            return float(
                norm.values(
                    self._state(weights, value, amplitude), self._whole.hyperparameters
                ).sum()
            )

        for amplitudes in (_AMPLITUDES, -_AMPLITUDES):
            signs = np.sign([miss(each) for each in amplitudes])
            if len(changes := np.flatnonzero(signs[1:] * signs[:-1] <= 0)):
                low, high = amplitudes[changes[0] : changes[0] + 2]
                return self._state(weights, value, brentq(miss, low, high, xtol=1e-6 * abs(low)))
        return self._state(weights, value, 1.0)
