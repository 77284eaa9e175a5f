"""The loss Σ ‖f‖² + Σ (residual / deviation)², and how it is linearised."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from cgc._engine.bases.basis import Basis
from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.bases.pivoted_cholesky import Features
from cgc._engine.bases.splines import Splines
from cgc._engine.compile.problem import Block, Problem, ProcessId
from cgc._engine.compile.scales import Scales
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.linearise.noise_model import NoiseModel
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.choose_basis import Router
from cgc._engine.step.linear_model import LinearModel
from cgc._engine.step.step_scales import StepScales


class Objective:
    """The loss on some blocks. Functions that are `frozen` stay as they are, and so do the
    constants if `frozen` names them. `precise` asks for features that lose nothing measurable.
    The inputs of the functions that are `still` will not move, even where they are unknown."""

    def __init__(
        self,
        problem: Problem,
        blocks: Sequence[Block],
        scales: Scales,
        splines: Mapping[ProcessId, Splines],
        route: str = "auto",
        precise: bool = False,
        frozen: Collection[str] = (),
        still: Collection[ProcessId] = (),
    ) -> None:
        self.problem, self.scales = problem, scales
        self.evaluator = evaluator = Evaluator(problem, blocks)
        evaluator.moving -= set(still)
        self.noise = NoiseModel(evaluator, scales)
        processes = [process for process in evaluator.processes if process.function not in frozen]
        self.splines = {
            p: splines[p].moved(evaluator.fixed_sites(p)) for p in processes if p in splines
        }
        self.step_scales = StepScales(problem, scales, frozen)
        self.processes = [process for process in processes if process not in splines]
        """The Gaussian processes that are solved for."""
        local = problem.latents + sum(basis.size for basis in self.splines.values())
        self._router = Router(evaluator, self.processes, route, precise, local)

    @cached_property
    def is_quadratic(self) -> bool:
        return self.evaluator.is_linear and not self.noise.reweights

    def linear_model(self, state: State, hyperparameters: Hyperparameters) -> LinearModel:
        """The linearised problem, with the functions carried onto bases that suit their inputs."""
        state = self._onto(state, self.splines)
        linearisation = self.evaluator.linearise(state, hyperparameters)
        noise_weights = self.noise.weigh(linearisation, hyperparameters)
        bases, state = self._router.bases(linearisation, noise_weights, hyperparameters)
        if state is not linearisation.state:
            linearisation = replace(linearisation, state=state)
        carried = self._onto(state, bases)
        if carried is not state and not self.evaluator.is_linear:
            # Projection keeps values, but may change the slope in an unknown input.
            linearisation = self.evaluator.linearise(carried, hyperparameters)
            for process in self.evaluator.moving & set(bases):
                basis = bases[process]
                assert isinstance(basis, Features)
                bases[process] = basis.moved(linearisation.terms[process].sites)
                carried.functions[process] = replace(
                    carried.functions[process], basis=bases[process]
                )
        else:
            linearisation = replace(linearisation, state=carried)
        return LinearModel(
            linearisation, noise_weights, hyperparameters, bases | self.splines, self.step_scales
        )

    def with_hyperparameters(
        self, model: LinearModel, hyperparameters: Hyperparameters
    ) -> LinearModel:
        """The same linearised problem under other settings."""
        linearisation, noise_weights = model.linearisation, model.noise_weights
        bases, _ = self._router.bases(linearisation, noise_weights, hyperparameters)
        return LinearModel(
            linearisation, noise_weights, hyperparameters, bases | self.splines, self.step_scales
        )

    @staticmethod
    def _onto(state: State, bases: Mapping[ProcessId, Basis]) -> State:
        changed = {
            process: basis.project(state.functions[process])
            for process, basis in bases.items()
            if isinstance(basis, Features | Splines | Nodal)
            and state.functions[process].basis is not basis
        }
        return replace(state, functions=state.functions | changed) if changed else state
