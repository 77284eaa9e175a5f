"""How each residual is met, and how each function is used: what findings are made from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cgc._engine.compile.problem import Block, ProcessId, Residual
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.posterior.laplace import Posterior
from cgc._engine.step.linear_model import LinearModel
from cgc._kernels.covariance import Site

_ENERGY_POINTS, _ENERGY_NUGGET = 300, 1e-4
"""A trajectory's energy is that of its values at so many times, known to 1 % of the amplitude."""


@dataclass(frozen=True)
class ResidualFit:
    """One residual at the answer. `block` is None on a mesh."""

    block: Block | None
    residual: Residual
    _model: LinearModel
    _span: slice

    @property
    def errors(self) -> np.ndarray:
        """Model less target; 0 where an inequality holds."""
        if self.residual.likelihood.one_sided:
            return np.minimum(self._model.residuals[self._span], 0)
        return self._model.proposal.residuals[self._span]

    @property
    def values(self) -> np.ndarray:
        return (
            self._model.proposal.residuals[self._span]
            + self._model.noise_weights.targets[self._span]
        )

    @property
    def deviations(self) -> np.ndarray:
        """Of its noise."""
        return np.sqrt(self._model.variances[self._span])

    @property
    def deviances(self) -> np.ndarray:
        """The squared errors, in the terms of its own likelihood."""
        for residual, _, cells in self._model.noise_weights.curved:
            if residual is self.residual:
                return residual.likelihood.deviance(cells)
        return (self.errors / self.deviations) ** 2

    @property
    def left_out_errors(self) -> np.ndarray:
        """Against the cells themselves, where `left_out` is against their working responses."""
        if not self.residual.likelihood.has_deviance:
            return self.left_out[0]
        return self.residual.errors(
            self.left_out[0] + self._model.noise_weights.targets[self._span]
        )

    @property
    def left_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's error when it is predicted from all others, and that error's deviation.
        They are NaN where the others say nothing."""
        precision = self._model.solver.precision_diagonal[self._span]
        precision = np.where(precision > 0, precision, np.nan)
        return self._model.proposal.multipliers[self._span] / precision, precision**-0.5


def residual_fits(posterior: Posterior) -> Iterator[ResidualFit]:
    """Those of the tables, and the equations on meshes."""
    owner = {r: b for b in posterior.estimate.compiled.problem.blocks for r in b.residuals}
    for residual, span in posterior.model.linearisation.spans.items():
        if residual in owner or residual.kind in ("collocation", "inequality", "equation"):
            yield ResidualFit(owner.get(residual), residual, posterior.model, span)


def prior_fits(posterior: Posterior) -> Iterator[ResidualFit]:
    """The priors that the user stated for constants."""
    constants = posterior.estimate.compiled.system.constants
    for residual, span in posterior.model.linearisation.spans.items():
        if residual.kind == "prior" and residual.element in constants and not residual.sources:
            yield ResidualFit(None, residual, posterior.model, span)


def fitted_sites(posterior: Posterior) -> dict[ProcessId, list[Site]]:
    """Where the fit takes each function and its derivatives."""
    return {process: term.sites for process, term in posterior.model.linearisation.terms.items()}


def points_by_residual(posterior: Posterior, process: ProcessId) -> dict[Residual, np.ndarray]:
    """Where each residual depends on a function."""
    rows = posterior.model.linearisation
    term = rows.terms[process]
    points = np.vstack([site.points for site in term.sites for _ in site.orders])
    action = term.action.tocsr()
    used = {residual: np.unique(action[span].indices) for residual, span in rows.spans.items()}
    return {residual: points[places] for residual, places in used.items() if places.size}


def influence(posterior: Posterior, rows: Linearisation) -> np.ndarray:
    """The derivative of expressions in each measured cell: by table, variable and then row."""
    compiled, model = posterior.estimate.compiled, posterior.model
    tables, scalars = (
        [segment.table for segment in compiled.segments],
        list(compiled.system.scalars),
    )
    cells = sorted(
        (tables.index(str(block.table)), scalars.index(residual.subject), row, place)
        for block in compiled.problem.blocks
        for residual in block.residuals
        if residual.kind == "measurement"
        for place, row in enumerate(
            block.rows[residual.rows], model.linearisation.spans[residual].start
        )
    )
    pushed = np.zeros((len(model.residuals), len(cells)))
    pushed[[cell[-1] for cell in cells], np.arange(len(cells))] = -1
    return model.solver.response(rows, pushed)


def energy(posterior: Posterior, process: ProcessId) -> float:
    """‖f‖². A trajectory has no prior, so it is measured by the kernel that it would have had."""
    function = posterior.estimate.state.functions[process]
    if function.has_kernel:
        return max(float(function.energy), 0.0)
    if posterior.estimate.compiled.field_equations:
        return np.nan
    site = Site(np.linspace(*posterior.bounds(process)[0], _ENERGY_POINTS)[:, None], ((0,),))
    matrix = posterior.estimate.hyperparameters.covariance(process.function).matrix([site])
    nugget = _ENERGY_NUGGET * np.diag(np.diag(matrix) + 1e-300)
    weights = np.linalg.solve(matrix + nugget, function.centred_at([site]))
    return float(weights @ matrix @ weights)


def effect(posterior: Posterior, process: ProcessId) -> float:
    """The χ² of what a function's variation adds to the residuals; infinite if it has to stay."""
    model, function = posterior.model, posterior.estimate.state.functions[process]
    positive = posterior.estimate.compiled.system.functions[process.function].function.positive
    if positive or not function.has_kernel or process not in model.bases:
        return np.inf
    term = model.linearisation.terms[process]
    is_value = [np.full(len(s.points), not any(o)) for s in term.sites for o in s.orders]
    shown = term.action @ np.column_stack(
        [np.concatenate(is_value), function.centred_at(term.sites)]
    )
    level, change = (shown / np.sqrt(model.variances + 1e-300)[:, None]).T
    return float(np.square(change - level * (level @ change) / (level @ level + 1e-300)).sum())
