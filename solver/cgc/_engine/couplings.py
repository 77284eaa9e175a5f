"""A start for the laws of states that are never observed.

While such a law is constant, nothing downstream feels its state, and Gauss–Newton has no slope to
follow. So it starts as a straight line of natural size, signed so that its state is stable.
"""

import numpy as np

from cgc._engine.curves import Curve, Representers
from cgc._engine.objective import Objective
from cgc._engine.problem import Piece
from cgc._engine.runs import pooled
from cgc._engine.setup import Setup
from cgc._engine.state import Settings, State
from cgc._kernels.covariance import Site


def straight_laws(
    setup: Setup, objective: Objective, state: State, settings: Settings
) -> dict[Piece, Curve]:
    views = setup.views
    seen = {node.data[:2] for name, (node, _) in views.items() if len(pooled(setup.segments, name))}
    curves, lines = state.curves, {}
    for piece in objective.pieces:
        name, *others = setup.system.functions[piece.function].inputs
        if others or name not in setup.hidden or piece[:2] in seen or curves[piece].weights.any():
            continue
        states = [p for p in objective.splines if p[:2] == views[name][0].data[:2]]
        sign, here = _stable_sign(objective, state, settings, piece, states)
        steps = np.linspace(-2, 2, 9)
        site = Site((here + steps * setup.magnitudes.sizes[name].spread)[:, None], ((0,),))
        basis = Representers(settings.covariance(piece.function), [site])
        line = sign * steps * setup.magnitudes.functions[piece[:2]].spread
        weights = np.linalg.solve(basis.gram + 1e-3 * np.diag(np.diag(basis.gram)), line)
        lines[piece] = Curve(basis, weights, curves[piece].mean)
    return lines


def _stable_sign(
    objective: Objective, state: State, settings: Settings, law: Piece, states: list[Piece]
) -> tuple[float, float]:
    """In a·x′ + b·f(x) = …, a rising f damps x if a and b agree in sign. Also where x is now."""
    terms = objective.evaluator.linearise(state, settings).terms
    agreement = 0.0
    for term in (terms[piece] for piece in states):
        rates = np.concatenate(
            [np.repeat(np.ravel(s.orders) > 0, len(s.points)) for s in term.sites]
        )
        agreement += (term.action @ rates) @ terms[law].action.sum(axis=1)
    return (-1.0 if agreement < 0 else 1.0), float(terms[law].sites[0].points.mean())
