"""Hold the origin, scale and rotation of hidden coordinates, which the data leave free.

The mean of a chart g over some points, and its products with its present self, keep their values.
That removes the k(k + 1) affine directions from steps and from bands, and nothing else.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cgc._engine.evaluator import Linearisation, Term
from cgc._engine.problem import Piece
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
