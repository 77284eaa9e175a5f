"""What a pattern in the errors of a trajectory does to the standard errors of its constants.

The errors of an imperfect model are alike from row to row, so the rows say less than as many
independent ones would. The variance of whatever they determine is larger by their correlation time.
"""

import numpy as np

from cgc._engine.linalg.autocorrelation import correlation_time
from cgc._engine.posterior.diagnostics import residual_fits
from cgc._engine.posterior.laplace import Posterior


def widening(posterior: Posterior) -> float:
    """The factor on the constants' standard errors: 1 unless errors along a clock are a pattern."""
    clocks = [each.clock for each in posterior.estimate.compiled.dynamics if each.states]
    factors, weights = [1.0], [1e-300]
    for fit in residual_fits(posterior) if clocks else ():
        block, residual = fit.block, fit.residual
        if (
            block
            and residual.kind == "measurement"
            and not residual.is_exact
            and clocks[0] in block.inputs
        ):
            order = np.argsort(block.inputs[clocks[0]][residual.rows], kind="stable")
            factors.append(correlation_time((fit.errors / fit.deviations)[order]))
            weights.append(len(order))
    return float(np.sqrt(np.average(factors, weights=weights)))
