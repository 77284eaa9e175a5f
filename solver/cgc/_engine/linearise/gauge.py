"""Hold the origin, scale and rotation of hidden coordinates, which the data leave free.

For a latent map g with k components, the mean of g over some points and its inner products with the
present g are held fixed. That removes the k(k + 1) affine directions from steps and from bands, and
nothing else.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cgc._algebra.expression import symbol, symbols
from cgc._engine.bases.basis import Term
from cgc._engine.compile.compiled_problem import CompiledProblem
from cgc._engine.compile.composition_structure import exposed
from cgc._engine.compile.problem import Block, ProcessId, Residual
from cgc._engine.compile.runs import pooled
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.linearise.state import State
from cgc._kernels.covariance import Site

_POINTS = 48
"""The moments are taken over so many points. Any k + 1 in general position would fix the gauge;
more make it well conditioned."""
_PIN_SD = 1e-4
"""The deviation of a pin, as a share of the coordinates' size. It adds nothing visible to a band,
and its weight of 1e8 leaves eight digits in the normal equations."""
_RANK_TOLERANCE = 1e-6
"""A direction in which the coordinates vary by less than this share has collapsed, and gets no
pin."""


@dataclass(frozen=True)
class Pin:
    """`moments` @ (a component at `site`) − `targets` is a residual of unit variance."""

    process: ProcessId
    site: Site
    moments: np.ndarray
    targets: np.ndarray

    def residuals(self, state: State) -> np.ndarray:
        values = state.functions[self.process].at(self.site, self.site.orders[0])
        return self.moments @ values - self.targets


def pin_latent_map(
    processes: Sequence[ProcessId], points: np.ndarray, state: State, level: bool
) -> list[Pin]:
    """Pins for the components of one function. `level` says whether its mean is free."""
    points = points[np.unique(np.linspace(0, len(points) - 1, _POINTS).astype(int))]
    site = Site(points, ((0,) * points.shape[1],))
    values = np.column_stack([state.functions[p].at(site, site.orders[0]) for p in processes])
    centred = values - values.mean(axis=0) * level
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    if not sizes[0] > 0:
        return []
    axes = axes[:, sizes > _RANK_TOLERANCE * sizes[0]]
    if level:
        axes = np.column_stack([axes, np.full(len(points), len(points) ** -0.5)])
    moments = axes.T / (_PIN_SD * sizes[0])
    return [
        Pin(process, site, moments, moments @ column)
        for process, column in zip(processes, values.T, strict=True)
    ]


def with_free_priors(compiled: CompiledProblem, block: Block) -> Block:
    """Give a Gaussian prior of their usual size to latent inputs that no function produces.

    With no prior they would spread without bound, since that lets any function of them be smoother.
    """
    formulas = [residual.expression for residual in block.residuals]
    inside = set(symbols(*formulas)) - {node.data for node in exposed(*formulas)}
    rows, sizes = np.arange(len(block.rows)), compiled.scales.sizes
    priors = [
        Residual("prior", n, n, symbol(n), rows, sizes[n].centre, deviations=sizes[n].spread)
        for n in block.free
        if n in inside and not pooled(compiled.segments, n).size
    ]
    return replace(block, residuals=(*block.residuals, *priors)) if priors else block


def with_pins(linearisation: Linearisation, pins: Iterable[Pin]) -> Linearisation:
    """The last rows of a linearisation, which are blank, filled with those of the pins."""
    pins, state = list(pins), linearisation.state
    terms, total = dict(linearisation.terms), len(linearisation.values)
    start = total - sum(len(pin.targets) for pin in pins)
    for pin in pins:
        term, function = terms[pin.process], state.functions[pin.process]
        stop = start + len(pin.targets)
        linearisation.values[start:stop] = pin.residuals(state)
        rows = sparse.eye_array(total, len(pin.targets), k=-start) @ sparse.csr_array(pin.moments)
        terms[pin.process] = Term(
            [*term.sites, pin.site],
            sparse.hstack([term.action, rows], format="csr"),
            np.concatenate([term.current, function.centred_at([pin.site])]),
        )
        start = stop
    return replace(linearisation, terms=terms)
