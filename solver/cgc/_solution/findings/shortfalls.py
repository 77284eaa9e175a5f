"""Findings about where the solver itself fell short."""

from collections.abc import Iterator

from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.bases.pivoted_cholesky import Features
from cgc._engine.step.cost_model import most_features
from cgc._engine.step.estimate import Estimate
from cgc._errors import Finding

_APART = (
    "If it is a rough part plus a trend or a season, declare those as two functions and add them."
)


def not_converged(iterations: int) -> Finding:
    message = (
        f"The iteration did not converge in {iterations} steps, so these values and bands cannot be"
        " trusted. Try guesses for the constants (unknown a ~ 2), `> 0` for what must be positive,"
        " a slack on exact equations, or more data; the equations may also have no solution."
    )
    return Finding("not-converged", message)


def unresolved(estimate: Estimate) -> Iterator[Finding]:
    if not estimate.resolved:
        message = (
            "More collocation points would still change the answer, but there is no room for them."
            " The equations may be stiff, chaotic or discontinuous; shorten the record."
        )
        yield Finding("unresolved", message)
    for (name, _, _), function in estimate.state.functions.items():
        basis = function.basis
        if isinstance(basis, Features) and basis.size >= most_features(basis.sites):
            message = (
                f"{name} has more detail than the {basis.size} features that there is room for, and"
                " is smoothed."
            )
            advice = "" if basis.covariance.kernel.local else f" {_APART}"
            yield Finding("unresolved", message + advice, name)
        elif isinstance(basis, Nodal) and not basis.covariance.kernel.local:
            message = (
                f"The sparse route ties each point of {name} to its neighbours only, and so loses"
                f" the symmetry, period or trend of its kernel. Leave the route on auto. {_APART}"
            )
            yield Finding("unresolved", message, name)
