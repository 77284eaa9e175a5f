"""Random variables: integrated out if they enter one residual linearly, else kept as latents.

For e + Σ gₖwₖ = 0 the variance is v = Σ gₖ²σₖ², and the loss is e²/v + log v. Where v holds an
unknown, as in a diffusion coefficient, Fisher scoring of that loss is Gauss–Newton with one more
residual, of kind `spread`, for ½ log v.
"""

from dataclasses import replace

import numpy as np

from cgc._algebra.calculus import differentiate
from cgc._algebra.expression import ZERO, Expr, apply, calls, substitute, symbol, symbols, total
from cgc._diagram.system import System
from cgc._engine.compile.problem import Block, HyperparameterId, NoiseSource, Residual


def integrate_randoms(system: System, block: Block) -> Block:
    """The block with each random variable integrated out, or made a latent with a prior."""
    sources = {
        name: NoiseSource(HyperparameterId("random", random.node), random.sd)
        for name, random in system.randoms.items()
    }
    users = {
        name: [r for r in block.residuals + block.defining if name in symbols(r.expression)]
        for name in sources
    }
    kept = [name for name in sources if not _can_integrate(name, users[name], system, block)]
    zeros = {symbol(name): ZERO for name in sources if name not in kept}
    estimates, inputs = dict(zeros), dict(block.inputs)
    coupled: list[tuple[dict[str, NoiseSource], Expr]] = []

    def integrated(residual: Residual) -> list[Residual]:
        own = {
            name: source._replace(gain=_slope(residual.expression, name))
            for name, source in sources.items()
            if name not in kept and residual in users[name]
        }
        if not own:
            return [residual]
        (mean,) = substitute([residual.expression], zeros)
        result = replace(residual, expression=mean, sources=(*residual.sources, *own.values()))
        cells = f"{residual.subject} cells"
        inputs[cells] = np.broadcast_to(residual.target, len(block.rows))
        variance = total((s.gain * symbol(s.key)) ** 2 for s in result.sources)
        if residual.noise.column:
            inputs[f"{cells} sd"] = np.asarray(residual.deviations)
            variance += symbol(f"{cells} sd") ** 2
        coupled.append((own, variance))
        for name, source in own.items():
            share = source.gain * symbol(source.key) ** 2 / variance
            estimates[symbol(name)] = share * (symbol(cells) - mean)
        unknown = any(n in system.constants or n in block.latents for n in symbols(variance))
        if not calls(variance) and not unknown:
            return [result]
        log_sd = 0.5 * apply("log", variance)
        spread = Residual("spread", residual.element, residual.subject, log_sd, residual.rows)
        return [result, spread]

    def output(value: Expr) -> tuple[Expr, Expr]:
        """Its value at the noise's conditional mean, and the conditional variance that remains."""
        gains = {n: _slope(value, n) * symbol(s.key) for n, s in sources.items() if n not in kept}
        remaining = total(gain**2 for gain in gains.values())
        for own, variance in coupled:
            shared = total(gains[n] * s.gain * symbol(s.key) for n, s in own.items())
            remaining -= shared**2 / variance
        value, remaining = substitute([value, remaining], estimates)
        return value, remaining

    everywhere = np.arange(len(block.rows))
    fit = [part for residual in block.residuals for part in integrated(residual)]
    fit += [
        Residual("prior", system.randoms[n].node, n, symbol(n), everywhere, 0, (sources[n],))
        for n in kept
    ]
    defining = [integrated(residual)[0] for residual in block.defining]
    return replace(
        block,
        inputs=inputs,
        residuals=tuple(fit),
        defining=tuple(defining),
        latents=block.latents | dict.fromkeys(kept, everywhere),
        outputs={name: output(value) for name, (value, _) in block.outputs.items()},
    )


def _slope(expression: Expr, name: str) -> Expr:
    return differentiate([expression], {symbol(name): 1})[0]


def _can_integrate(name: str, users: list[Residual], system: System, block: Block) -> bool:
    if len(users) != 1:
        return not users
    (user,) = users
    linear = not any(n in system.randoms for n in symbols(_slope(user.expression, name)))
    gaussian = user.kind != "inequality" and user.noise.distribution == "gaussian"
    return linear and gaussian and len(user.rows) == len(block.rows)
