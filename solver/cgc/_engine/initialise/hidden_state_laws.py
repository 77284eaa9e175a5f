"""A start for the unknown functions, or laws, of states that are never observed.

While such a law is constant, no residual depends on the state through it, and Gauss–Newton has no
gradient to follow. So it starts as a line of natural size, signed so that its state is stable.
"""

import numpy as np

from cgc._engine.bases.basis import FunctionEstimate
from cgc._engine.bases.representers import Representers
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.problem import ProcessId
from cgc._engine.compile.runs import pooled
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step.objective import Objective
from cgc._kernels.covariance import Site

_CENTRES = np.linspace(-2, 2, 9)
"""Where the line is interpolated, in spreads about the state: 95 % of a Gaussian, in half
spreads."""
_NUGGET = 1e-3
"""Of the kernel's variance. It keeps the condition number of that interpolation below 1e4."""


def straight_laws(
    compiled: CompiledProblem, objective: Objective, state: State, hyperparameters: Hyperparameters
) -> dict[ProcessId, FunctionEstimate]:
    views = compiled.views
    seen = {
        node.data[:2] for name, (node, _) in views.items() if len(pooled(compiled.segments, name))
    }
    functions, lines = state.functions, {}
    for process in objective.processes:
        name, *others = compiled.system.functions[process.function].inputs
        of_hidden_state = not others and name in compiled.hidden
        if not of_hidden_state or process[:2] in seen or functions[process].weights.any():
            continue
        states = [p for p in objective.mesh_bases if p[:2] == views[name][0].data[:2]]
        sign, here = _stable_sign(objective, state, hyperparameters, process, states)
        site = Site((here + _CENTRES * compiled.scales.sizes[name].spread)[:, None], ((0,),))
        basis = Representers(hyperparameters.covariance(process.function), [site])
        line = sign * _CENTRES * compiled.scales.functions[process[:2]].spread
        weights = np.linalg.solve(basis.gram + _NUGGET * np.diag(np.diag(basis.gram)), line)
        lines[process] = FunctionEstimate(basis, weights, functions[process].mean)
    return lines


def _stable_sign(
    objective: Objective,
    state: State,
    hyperparameters: Hyperparameters,
    law: ProcessId,
    states: list[ProcessId],
) -> tuple[float, float]:
    """The sign of slope that damps x, and the present mean of x.

    In a·x′ + b·f(x) = …, a rising f damps x if a and b agree in sign.
    """
    terms = objective.evaluator.linearise(state, hyperparameters).terms
    agreement = 0.0
    for term in (terms[process] for process in states):
        is_derivative = [np.repeat(np.ravel(s.orders) > 0, len(s.points)) for s in term.sites]
        rates = np.concatenate(is_derivative)
        agreement += (term.action @ rates) @ terms[law].action.sum(axis=1)
    return (-1.0 if agreement < 0 else 1.0), float(terms[law].sites[0].points.mean())
