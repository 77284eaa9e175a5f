"""How well a fit accounts for each measured cell, in terms by which other models can be compared.

A cell's leverage is its share of a parameter. Their sum counts constants, initial values, and as
much of each function and population as the data determine, which makes Akaike's criterion the
conditional one of Vaida and Blanchard (2005).
"""

from typing import NamedTuple

import numpy as np

from cgc._engine.likelihoods.likelihood import LOG_TWO_PI
from cgc._engine.linearise.jacobians import Evaluator
from cgc._engine.linearise.noise_model import NoiseModel
from cgc._engine.posterior.diagnostics import ResidualFit, residual_fits
from cgc._engine.posterior.laplace import Posterior


class Scores(NamedTuple):
    """Of one scalar, in the order of the tables and their rows. A loss is −2 log density."""

    cells: np.ndarray
    losses: np.ndarray
    leverages: np.ndarray
    held_out_losses: np.ndarray
    held_out_errors: np.ndarray
    """Those of a prediction from all other cells; NaN where they say nothing of it."""


@np.errstate(all="ignore")
def cell_scores(posterior: Posterior) -> dict[str, Scores]:
    compiled, at = (
        posterior.estimate.compiled,
        (posterior.estimate.state, posterior.estimate.hyperparameters),
    )
    evaluator = Evaluator(compiled.problem, compiled.problem.blocks)
    responses = NoiseModel(evaluator, compiled.scales).responses(evaluator.linearise(*at), at[1])
    losses = {r: (r.likelihood.loss(cells), own.loss(cells.values)) for r, cells, own in responses}
    tables = list(dict.fromkeys(segment.table for segment in compiled.segments))
    parts: dict[str, list[np.ndarray]] = {}
    for fit in residual_fits(posterior):
        block, residual = fit.block, fit.residual
        if block and residual.kind == "measurement" and not residual.is_exact:
            place = tables.index(str(block.table)), block.rows[residual.rows]
            table = np.broadcast_arrays(*place, *_scores(fit, *losses[residual]))
            parts.setdefault(residual.subject, []).append(np.array(table))
    found = {}
    for name, own in parts.items():
        stacked = np.hstack(own)
        *columns, scalable = stacked[2:, np.lexsort(stacked[1::-1])]
        scores = Scores(*columns)
        # A learned noise allows for the parameters, and the likelihood is greatest without that.
        if (share := scalable.mean()) > 0:
            scores = scores._replace(losses=scores.losses + 1 - share + np.log(share))
        found[name] = scores
    return found


def learned_settings(posterior: Posterior) -> int:
    """How many noises, slacks, spreads and kernel parameters were learned."""
    hyperparameters, model = posterior.estimate.hyperparameters, posterior.model
    sources = (source for residual in model.linearisation.spans for source in residual.sources)
    noises = {s.key for s in sources if s.sd is None and hyperparameters.values[s.key]}
    kernels = (
        hyperparameters.kernels[name] for name in {p.function for p in model.layout.kernel_bases}
    )
    return len(noises) + sum(p.given is None for kernel in kernels for p in kernel.parameters)


def _scores(fit: ResidualFit, loss: np.ndarray, working: np.ndarray) -> list[np.ndarray | float]:
    """The fields of `Scores`, and the squared errors if the noise is a learned Gaussian scale."""
    residual, (error, deviation) = fit.residual, fit.left_out
    held_out = loss - working + (error / deviation) ** 2 + 2 * np.log(deviation)
    leverage = np.nan_to_num(1 - (fit.deviations / deviation) ** 2, nan=1.0)
    plain = not (residual.noise.heavy_tails or np.any(residual.censored) or residual.noise.column)
    scale = plain and residual.sources and all(source.sd is None for source in residual.sources)
    squares = (fit.errors / fit.deviations) ** 2 if scale else np.nan
    losses = loss + LOG_TWO_PI, held_out + LOG_TWO_PI
    return [residual.target, losses[0], leverage, losses[1], fit.left_out_errors, squares]
