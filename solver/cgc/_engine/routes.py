"""Choose the basis of each function, and with it the route of the linear step.

By weights every function is a few features, at a cost of rows · features². By residuals a function
of given inputs is a sum of representers, at a cost of rows³ / 3 whatever its kernel. A function of
unknown inputs is always features.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cgc._engine.curves import Basis, Representers
from cgc._engine.evaluator import Evaluator, Linearisation, Term
from cgc._engine.features import Features, choose_features
from cgc._engine.noise import Weighing
from cgc._engine.problem import Piece
from cgc._engine.state import Settings, State
from cgc._errors import InputError
from cgc._kernels.covariance import Covariance, Site, count, select

_FEW_ROWS = 200
"""Up to here the residuals route is the cheaper, even for the smoothest function."""
_MOST_DENSE = 120_000_000
"""The entries of its kernel matrices beyond which it is not chosen."""
_MOST_GIGABYTES = 12
_MOST_FOR_A_LAW = 250


class Router:
    def __init__(
        self, evaluator: Evaluator, pieces: list[Piece], route: str, precise: bool
    ) -> None:
        self._evaluator, self._pieces, self._route = evaluator, pieces, route
        rows = evaluator.size
        # What the features leave out may add this much to the loss, in each row.
        self._budget = (
            1e-13
            if precise and rows <= 3000
            else min(1e-3, 0.1 / np.sqrt(1 + rows * min(rows, 1000)))
        )
        self._precise = precise
        self._full_rank: dict[Piece, Covariance] = {}

    def bases(
        self, linearisation: Linearisation, weighing: Weighing, settings: Settings, local: int
    ) -> tuple[dict[Piece, Basis], State]:
        """A basis for each function, and the state with those that still serve moved along."""
        state, rows = linearisation.state, self._evaluator.size
        dense = rows**2 + sum(count(linearisation.terms[p].sites) ** 2 for p in self._pieces)
        possible = self._route != "weights" and dense <= _MOST_DENSE and local <= rows / 4
        if self._route == "residuals":
            _refuse_too_large(dense + rows * local, "leave the route on auto")
        by_residuals = self._route == "residuals" or (possible and rows <= _FEW_ROWS)
        precision = 1 / np.maximum(weighing.variances(settings), weighing.stiff**2)
        precision[weighing.one_sided] = 0
        terms = {piece: linearisation.terms[piece] for piece in self._pieces}
        covariances = {piece: settings.covariance(piece.function) for piece in terms}
        fixed = [piece for piece in terms if piece not in self._evaluator.moving]
        by_residuals |= possible and any(self._still_full(p, covariances[p]) for p in fixed)
        bases: dict[Piece, Basis] = {}
        room = int(0.6 * rows) if rows > 1500 else rows // 2
        for piece, term in terms.items():
            if by_residuals and piece in fixed:
                continue
            tolerance = self._budget / (term.squared.T @ precision + 1e-300)
            # A law of one unknown input is resolved far beyond its noise by a few hundred.
            plain = piece not in fixed and term.sites[0].points.shape[1] == 1 and not self._precise
            most = min(most_features(term.sites), _MOST_FOR_A_LAW if plain else sys.maxsize)
            basis = _reused(state.curves[piece].basis, covariances[piece], term, tolerance, most)
            if basis is None:
                optional = possible and piece in fixed
                if optional and _looks_full(covariances[piece], term, tolerance, rows):
                    room = 0
                limit = room if optional else most
                basis = choose_features(covariances[piece], term.sites, tolerance, limit)
                if optional and basis.size >= room:
                    by_residuals, self._full_rank[piece] = True, covariances[piece]
            elif basis is not state.curves[piece].basis:
                curve = replace(state.curves[piece], basis=basis)
                state = replace(state, curves=state.curves | {piece: curve})
            bases[piece] = basis
            _refuse_too_large(
                rows * sum(b.size for b in bases.values()), "use fewer rows or smoother kernels"
            )
            room = max(0, room - basis.size * (piece in fixed))
        for piece in fixed if by_residuals else ():
            old, sites, covariance = (
                state.curves[piece].basis,
                terms[piece].sites,
                covariances[piece],
            )
            same = isinstance(old, Representers) and (list(old.sites), old.covariance) == (
                sites,
                covariance,
            )
            bases[piece] = old if same else Representers(covariance, sites)
        return bases, state

    def _still_full(self, piece: Piece, covariance: Covariance) -> bool:
        """Whether the kernel is close to one that had too many features."""
        known = self._full_rank.get(piece)
        if known is None or known.kernel != covariance.kernel:
            return False
        changes = zip(covariance.kernel.parameters, known.values, covariance.values, strict=True)
        return all(new < 2 * old for p, old, new in changes if p.role == "length")


def _refuse_too_large(entries: int, advice: str) -> None:
    """A step holds about three matrices of doubles of this size at once."""
    if (gigabytes := 24e-9 * entries) > _MOST_GIGABYTES:
        raise InputError(
            f"this would need about {gigabytes:.0f} GB, and the limit is {_MOST_GIGABYTES}"
            f" GB: {advice}"
        )


def _looks_full(covariance: Covariance, term: Term, tolerance: np.ndarray, rows: int) -> bool:
    """A quick trial on a sample, where a full one would double the cost of the problem."""
    if rows > 1500:
        return False
    sample = np.unique(np.linspace(0, len(tolerance) - 1, 128).astype(int))
    sites, places = select(term.sites, sample)
    return choose_features(covariance, sites, tolerance[sample[places]], 128).size > 120


def _reused(
    old: Basis, covariance: Covariance, term: Term, tolerance: np.ndarray, most: int
) -> Features | None:
    """The old features at the present sites, unless they now leave out far too much. Keeping them
    lets the iteration converge, where choosing anew would keep disturbing it."""
    if not isinstance(old, Features) or old.covariance != covariance:
        return None
    basis = old if list(old.sites) == term.sites else old.moved(term.sites)
    enough = np.mean(basis.shortfall(tolerance) > 30) < 1 / 8000
    return basis if enough or basis.size >= most else None


def most_features(sites: Sequence[Site]) -> int:
    """As many as time allows, and as fit at these sites in about 1.6 GB."""
    return min(3000, 200_000_000 // max(count(sites), 1))
