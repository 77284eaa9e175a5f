"""Steps in a differential equation, such as dry friction or a valve that opens.

Taken at collocation points alone, a step makes the loss jump as it passes each point, and gives no
slope to whatever places it. So each point takes the step's mean over the stretch of time that its
quadrature weight stands for, with the step's argument as a straight line there. The loss is then
continuous, and the integral of the step is right wherever it falls.
"""

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ZERO, Expr, apply, rebuild, select, symbol, walk

CENTRE, HALF = "stretch centre", "stretch half"
"""The inputs that say where each point's stretch is centred, from the point, and half
its length."""


def with_mean_steps(formula: Expr, clock: str) -> Expr:
    done: dict[Expr, Expr] = {}
    for node in walk([formula]):
        args = [done[arg] for arg in node.args]
        done[node] = rebuild(node, args)
        if node.op == "select" and (share := args[0]) is not node.args[0]:
            # A branch that has no share may be undefined.
            done[node] = share * select(share, args[1], ZERO) + (1 - share) * select(
                1 - share, args[2], ZERO
            )
        if (
            node.op in ("sign", "heaviside")
            and (rate := differentiate(args[:1], {symbol(clock): 1})[0]) is not ZERO
        ):
            reach = apply("abs", rate) * symbol(HALF) + 1e-300
            mean = apply("max", apply("min", (args[0] + rate * symbol(CENTRE)) / reach, 1), -1)
            done[node] = mean if node.op == "sign" else (1 + mean) / 2
    return done[formula]
