"""Hold the origin, scale and rotation of hidden coordinates, which the data leave free.

The mean of a chart g over some points, and its products with its present self, keep their values.
That removes the k(k + 1) affine directions from steps and from bands, and nothing else.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cgc._algebra.expression import symbol, symbols
from cgc._engine.deep.hidden import exposed
from cgc._engine.evaluator import Linearisation, Term
from cgc._engine.problem import Block, Piece, Residual
from cgc._engine.runs import pooled
from cgc._engine.setup import Setup
from cgc._engine.state import State
from cgc._kernels.covariance import Site

_POINTS = 48
_TIGHT = 1e-4


@dataclass(frozen=True)
class Pin:
    """`moments` @ (a component at `site`) − `targets` is a residual of unit variance."""

    piece: Piece
    site: Site
    moments: np.ndarray
    targets: np.ndarray

    def gaps(self, state: State) -> np.ndarray:
        values = state.curves[self.piece].at(self.site, self.site.orders[0])
        return self.moments @ values - self.targets


def pin_chart(pieces: Sequence[Piece], points: np.ndarray, state: State, level: bool) -> list[Pin]:
    """Pins for the components of one function. `level` says whether its mean is free."""
    points = points[np.unique(np.linspace(0, len(points) - 1, _POINTS).astype(int))]
    site = Site(points, ((0,) * points.shape[1],))
    values = np.column_stack([state.curves[piece].at(site, site.orders[0]) for piece in pieces])
    centred = values - values.mean(axis=0) * level
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    if not sizes[0] > 0:
        return []
    axes = axes[:, sizes > 1e-6 * sizes[0]]
    if level:
        axes = np.column_stack([axes, np.full(len(points), len(points) ** -0.5)])
    moments = axes.T / (_TIGHT * sizes[0])
    return [
        Pin(piece, site, moments, moments @ column)
        for piece, column in zip(pieces, values.T, strict=True)
    ]


def with_free_priors(setup: Setup, block: Block) -> Block:
    """Coordinates that no function makes are kept about their usual size, as if they were random.
    With no prior they would spread for ever, since that lets any function of them be smoother."""
    formulas = [residual.expression for residual in block.residuals]
    inside = set(symbols(*formulas)) - {node.data for node in exposed(*formulas)}
    rows, sizes = np.arange(len(block.rows)), setup.magnitudes.sizes
    priors = [
        Residual("prior", n, n, symbol(n), rows, sizes[n].centre, deviations=sizes[n].spread)
        for n in block.free
        if n in inside and not pooled(setup.segments, n).size
    ]
    return replace(block, residuals=(*block.residuals, *priors)) if priors else block


def with_pins(linearisation: Linearisation, pins: Iterable[Pin]) -> Linearisation:
    """The last rows of a linearisation, which are blank, filled with those of the pins."""
    pins, state = list(pins), linearisation.state
    terms, total = dict(linearisation.terms), len(linearisation.values)
    start = total - sum(len(pin.targets) for pin in pins)
    for pin in pins:
        term, curve, stop = terms[pin.piece], state.curves[pin.piece], start + len(pin.targets)
        linearisation.values[start:stop] = pin.gaps(state)
        rows = sparse.eye_array(total, len(pin.targets), k=-start) @ sparse.csr_array(pin.moments)
        terms[pin.piece] = Term(
            [*term.sites, pin.site],
            sparse.hstack([term.action, rows], format="csr"),
            np.concatenate([term.current, curve.centred_at([pin.site])]),
        )
        start = stop
    return replace(linearisation, terms=terms)
