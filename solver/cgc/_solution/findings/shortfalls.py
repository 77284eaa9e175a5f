"""Findings about where the solver itself fell short."""

from collections.abc import Iterator

from cgc._engine.front import Estimate, Stop
from cgc._errors import Finding

_APART = (
    "If it is a rough part plus a trend or a season, declare those as two functions and add them."
)


_TRY = (
    "Try guesses for the constants (unknown a ~ 2), `> 0` for what must be positive, a slack on"
    " exact equations, or more data; the equations may also have no solution."
)


def not_converged(stop: Stop, iterations: int, limit: int) -> Finding:
    steps = f"{iterations} step{'s' * (iterations != 1)}"
    cause = {
        Stop.NO_STEP: f": after {steps} it found no way to improve a fit that is not yet the best",
        Stop.NOT_FINITE: ": a formula became undefined or infinite",
    }.get(stop, f" in {steps}")
    more = f"Allow more with `option max_iterations = {5 * limit}`. " * (iterations >= limit)
    message = f"The iteration did not converge{cause}, so these values and bands cannot be trusted."
    return Finding("not-converged", f"{message} {more}{_TRY}")


def unresolved(estimate: Estimate) -> Iterator[Finding]:
    if estimate.converged and not estimate.resolved:
        message = (
            "More collocation points would still change the answer, but there is no room for them,"
            " in memory or within max_iterations."
            " The equations may be stiff, chaotic or discontinuous; shorten the record."
        )
        yield Finding("unresolved", message)
    for (name, _, _), function in estimate.state.functions.items():
        basis = function.basis
        if basis.shortfall == "truncated":
            message = (
                f"{name} has more detail than the {basis.size} features that there is room for, and"
                " is smoothed."
            )
            advice = "" if estimate.hyperparameters.kernels[name].local else f" {_APART}"
            yield Finding("unresolved", message + advice, name)
        elif basis.shortfall == "localised":
            message = (
                f"The sparse route ties each point of {name} to its neighbours only, and so loses"
                f" the symmetry, period or trend of its kernel. Leave the route on auto. {_APART}"
            )
            yield Finding("unresolved", message, name)
