"""The loss of a problem whose fields are eliminated.

How far the equations are from being met is measured by the length of Newton's step for them, under
the last factor (Deuflhard's natural monotonicity). Unlike a sum of residuals, that is 0 at the
solution on any mesh. Measurements are compared with the fields after that step.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cgc._engine.bases.basis import Basis
from cgc._engine.bases.boxes import Boxes
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Evaluator, Linearisation
from cgc._engine.linearise.noise_model import NoiseWeights
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.meshes.boxes.mesh import BoxMesh
from cgc._engine.step.fields.elimination import Elimination, MeshRows
from cgc._engine.step.fields.scaling import Scaling, find_scaling
from cgc._engine.step.fields.solver import EliminatingSolver, FieldLayout
from cgc._engine.step.linear_model import LinearModel, Proposal
from cgc._engine.step.objective import Objective
from cgc._engine.step.solvers.solver import LinearSolver

UNIT_STEP = 1e-3
"""A step of this share of the fields' sizes counts as 1 in the loss."""
_UNNOTICED = 1e-3
"""Of an equation's terms: the error that the features of a coefficient may make in it."""
_RESCALE = 2.0
"""The scaling is kept until a residual's size has changed by this factor. The least-squares
solution depends on it a little, so the iteration could not converge if it changed at every step."""


class FieldModel(LinearModel):
    layout: FieldLayout

    def _stepped(self, rows: np.ndarray) -> tuple[np.ndarray, float]:
        """Some rows after the fields' step, and the loss that the step stands for."""
        elimination = self.layout.elimination
        if not np.isfinite(rows).all():
            return rows, np.inf
        step, after = elimination.steps(rows[:, None])[:, 0], np.zeros(len(rows))
        if len(others := elimination.rows.others):
            after[others] = rows[others] + elimination.measured @ step
        return after, elimination.squared_length(step) / UNIT_STEP**2 if step.any() else 0.0

    def loss(self, state: State, residuals: np.ndarray) -> float:
        after, distance = self._stepped(residuals)
        return super().loss(state, after) + distance

    def true_loss(self, state: State, values: np.ndarray) -> float:
        after, distance = self._stepped(values)
        return super().true_loss(state, after) + distance

    def propose(self, residuals: np.ndarray) -> Proposal:
        """With nothing but fields, damping shortens Newton's step and keeps its direction."""
        proposal = super().propose(residuals)
        if len(self.layout.elimination.rows.others):
            return replace(proposal, length=self._dense_length(proposal) or proposal.length)
        distance, share = self._stepped(residuals)[1], 1 / (1 + self.damping * UNIT_STEP**2)
        return Proposal(
            self.start.towards(proposal.state, share),
            (1 - share) * residuals,
            (1 - share) ** 2 * distance,
            (share * UNIT_STEP) ** 2 * distance,
            proposal.multipliers,
        )

    def _dense_length(self, proposal: Proposal) -> float:
        """The fields follow the other unknowns, and are not damped."""
        columns, sizes, length = self.layout.columns, self.layout.sizes, proposal.length
        for process in self.layout.elimination.bases:
            step = proposal.state.functions[process].weights - self.start.functions[process].weights
            length -= float(np.square(step / sizes[columns[process]]).sum())
        return max(length, 0.0)


class FieldObjective(Objective):
    def __init__(
        self,
        compiled: CompiledProblem,
        evaluator: Evaluator,
        mesh: BoxMesh,
        precise: bool,
        frozen: Collection[str],
    ) -> None:
        super().__init__(compiled, evaluator, mesh.bases, "weights", precise, frozen)
        self.mesh, self._scales, self._rows = (
            mesh,
            compiled.scales,
            MeshRows(evaluator, mesh.equations.coordinates),
        )
        self._fixes_constants = mesh.equations.fixes_constants
        self._elimination: Elimination | None = None

    def _weigh(self, rows: Linearisation, hyperparameters: Hyperparameters) -> NoiseWeights:
        weights = super()._weigh(rows, hyperparameters)
        if self.processes:
            terms = sum(abs(term.action) @ np.abs(term.current) for term in rows.terms.values())
            for residual, span in rows.spans.items():
                if residual.kind == "field":
                    expected = self._scales.sizes[residual.subject].spread
                    weights.fixed[span] = (_UNNOTICED * (np.mean(terms[span]) or expected)) ** 2  # type: ignore[index]
        return weights

    def _model(
        self,
        rows: Linearisation,
        weights: NoiseWeights,
        hyperparameters: Hyperparameters,
        bases: dict[ProcessId, Basis],
        solver: type[LinearSolver] | None = None,
    ) -> LinearModel:
        layout = FieldLayout(rows, {**bases, **self.mesh_bases}, self.step_scales, self._orderings)
        layout.elimination = self._eliminated(rows)
        return FieldModel(layout, weights, hyperparameters, EliminatingSolver)

    def _eliminated(self, rows: Linearisation) -> Elimination:
        last = self._elimination
        if last is None or last.linearisation is not rows:
            bases = {p: basis for p, basis in self.mesh_bases.items() if isinstance(basis, Boxes)}
            scaling = find_scaling(self.mesh, bases, rows, self._scales)
            if last is not None and _is_near(last.scaling, scaling, self._rows.own):
                scaling = last.scaling._replace(spreads=scaling.spreads)
            sizes = self.step_scales.constant_sizes(rows.state.constants)
            constants = zip(self.step_scales.constants.tolist(), sizes, strict=True)
            own = dict(constants) if self._fixes_constants else {}
            self._elimination = last = Elimination(self.mesh, bases, rows, self._rows, scaling, own)
        return last


def _is_near(old: Scaling, new: Scaling, rows: np.ndarray) -> bool:
    before, after = old.rows[rows], new.rows[rows]
    return bool(((before <= _RESCALE * after) & (after <= _RESCALE * before)).all())
