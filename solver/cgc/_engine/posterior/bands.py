"""The 95 % bands of a measured variable: of its true value, and of a new measurement of it."""

from collections.abc import Mapping

import numpy as np

from cgc._engine.compile.problem import Residual
from cgc._engine.likelihoods.likelihood import Band, Cells, WorkingResponse
from cgc._engine.likelihoods.registry import likelihood_of
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.posterior.learned_noises import LearnedNoises, quantile


def measurements(posterior: Posterior, table: str | None) -> dict[str, list[Residual]]:
    """Those of each scalar that has a noise: in a table, or else in the first that has any."""
    blocks = posterior.estimate.compiled.problem.blocks
    found: dict[str, dict[str | None, list[Residual]]] = {}
    for block in sorted(blocks, key=lambda block: block.table != table):
        for residual in block.residuals + block.defining:
            if residual.kind == "measurement" and not residual.is_exact:
                found.setdefault(residual.subject, {}).setdefault(block.table, []).append(residual)
    return {name: next(iter(by_table.values())) for name, by_table in found.items()}


@np.errstate(all="ignore")
def bands(
    fit: Posterior,
    noises: LearnedNoises,
    like: list[Residual],
    values: np.ndarray,
    sds: np.ndarray,
    given: Mapping[str, np.ndarray | None],
) -> tuple[Band, Band]:
    """For `values` that are known to `sds`, and measurements `like` some of a `fit`. The
    `trials` and `deviations` that are not `given` are those typical of them."""
    residual, estimate = like[0], fit.estimate
    cell = {}
    for key in ("trials", "deviations"):
        seen = np.concatenate([np.broadcast_to(getattr(r, key), len(r.rows)) for r in like])
        own, typical = given.get(key), np.quantile(seen, 0.5, method="higher")
        cell[key] = (
            np.full(len(values), typical) if own is None else np.nan_to_num(own, nan=typical)
        )
    # A random variable's share is already in the deviations of the values.
    keys = [source.key for source in residual.sources if source.key.kind != "random"]
    learned, ones = estimate.hyperparameters.values, np.ones(len(values))
    stated = WorkingResponse(
        values, cell["deviations"] ** 2, tuple(learned[key] for key in keys), (ones,) * len(keys)
    )
    size = estimate.compiled.scales.sizes[residual.subject].spread
    cells = Cells(values, stated, size, ones, cell["trials"])
    likelihood, t = (
        likelihood_of("measurement", residual.noise),
        quantile(noises.freedom_of(set(keys))),
    )
    # With draws of the hyperparameters, the deviations already allow for the noise's uncertainty.
    if estimate.hyperparameter_draws:
        sds = sds * quantile(np.inf) / t
    return likelihood.true_band(cells, sds, float(t)), likelihood.new_band(cells, sds, float(t))
