"""The loss Σ ‖f‖² + Σ (residual / deviation)², and how it is linearised."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

from cgc._engine.bases.basis import Basis, MeshBasis
from cgc._engine.bases.pivoted_cholesky import Features
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Evaluator, Linearisation
from cgc._engine.linearise.noise_model import NoiseModel, NoiseWeights
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.choose_basis import Router
from cgc._engine.step.layout import StepLayout
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.orderings import Orderings
from cgc._engine.step.solvers.solver import LinearSolver
from cgc._engine.step.step_scales import StepScales


class Objective:
    """The loss on the blocks of an `evaluator`.

    The functions and constants that `frozen` names stay as they are, and so do the latents that are
    `held`. `precise` asks for features that lose nothing measurable.
    """

    def __init__(
        self,
        compiled: CompiledProblem,
        evaluator: Evaluator,
        mesh_bases: Mapping[ProcessId, MeshBasis],
        route: str = "auto",
        precise: bool = False,
        frozen: Collection[str] = (),
        held: Collection[str] = (),
    ) -> None:
        self.evaluator = evaluator
        self.noise = NoiseModel(evaluator, compiled.scales)
        free = [process for process in evaluator.processes if process.function not in frozen]
        self.mesh_bases = {
            p: mesh_bases[p].moved(evaluator.fixed_sites(p)) for p in free if p in mesh_bases
        }
        self.processes = [process for process in free if process not in mesh_bases]
        """The Gaussian processes that are solved for."""
        self.step_scales = StepScales(compiled.problem, compiled.scales, frozen, held)
        self._orderings = Orderings()
        local = compiled.problem.latents + sum(basis.size for basis in self.mesh_bases.values())
        self._router = Router(evaluator, self.processes, route, precise, local)

    @cached_property
    def is_quadratic(self) -> bool:
        return self.evaluator.is_linear and not self.noise.reweights

    @property
    def is_iterative(self) -> bool:
        """Whether its steps are too large to be solved exactly."""
        return False

    def linear_model(self, state: State, hyperparameters: Hyperparameters) -> LinearModel:
        """The linearised problem, with the functions carried onto bases that suit their inputs."""
        state = _projected(state, self.mesh_bases)
        rows = self.evaluator.linearise(state, hyperparameters)
        for process in self.evaluator.moving & self.mesh_bases.keys():
            # A delay that is unknown moves the sites of a state.
            self.mesh_bases[process] = own = self.mesh_bases[process].moved(
                rows.terms[process].sites
            )
            moved = {process: replace(state.functions[process], basis=own)}
            rows = replace(rows, state=(state := replace(state, functions=state.functions | moved)))
        weights = self._weigh(rows, hyperparameters)
        bases, state = self._router.bases(rows, weights, hyperparameters)
        carried = _projected(state, bases)
        if carried is not state and not self.evaluator.is_linear:
            # Projection keeps values, but may change the slope in an unknown input.
            rows = self.evaluator.linearise(carried, hyperparameters)
            for process in self.evaluator.moving & set(bases):
                features = bases[process]
                assert isinstance(features, Features)
                bases[process] = basis = features.moved(rows.terms[process].sites)
                carried.functions[process] = replace(carried.functions[process], basis=basis)
        else:
            rows = replace(rows, state=carried)
        return self._model(rows, weights, hyperparameters, bases)

    def _weigh(self, rows: Linearisation, hyperparameters: Hyperparameters) -> NoiseWeights:
        return self.noise.weigh(rows, hyperparameters)

    def with_hyperparameters(
        self, model: LinearModel, hyperparameters: Hyperparameters
    ) -> LinearModel:
        """The same linearised problem under other hyperparameters."""
        rows, weights = model.linearisation, model.noise_weights
        bases, _ = self._router.bases(rows, weights, hyperparameters)
        # An unknown delay has moved the sites of a state to where this model has them.
        bases |= {p: model.bases[p] for p in self.mesh_bases.keys() & self.evaluator.moving}
        return self._model(rows, weights, hyperparameters, bases)

    def _model(
        self,
        rows: Linearisation,
        weights: NoiseWeights,
        hyperparameters: Hyperparameters,
        bases: dict[ProcessId, Basis],
        solver: type[LinearSolver] | None = None,
    ) -> LinearModel:
        meshed = {p: basis for p, basis in self.mesh_bases.items() if p not in bases}
        layout = StepLayout(rows, bases | meshed, self.step_scales, self._orderings)
        return LinearModel(layout, weights, hyperparameters, solver)


def _projected(state: State, bases: Mapping[ProcessId, Basis]) -> State:
    """The state with its functions on these bases; the same object if none had to move."""
    old = state.functions
    new = {p: basis.project(old[p]) for p, basis in bases.items() if old[p].basis is not basis}
    moved = any(function is not old[process] for process, function in new.items())
    return replace(state, functions=old | new) if moved else state
