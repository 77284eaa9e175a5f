"""What a prediction's bands inherit from the functions and constants that are frozen in it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from cgc._engine.evaluator import Linearisation
from cgc._engine.problem import Piece
from cgc._kernels.covariance import Site, count

if TYPE_CHECKING:
    from cgc._engine.posterior import Posterior


class Inheritance:
    """`trained` is the posterior of what is frozen in `posterior`."""

    def __init__(self, posterior: "Posterior", trained: "Posterior") -> None:
        self._posterior, self._trained = posterior, trained

    def variance(self, rows: Linearisation) -> np.ndarray:
        """The variance due to what is frozen: directly, and through what was solved anew."""
        model, frozen = self._posterior.model, self._frozen_part(rows)
        direct = self._trained.variance(frozen)
        if not len(model.gaps) or not (model.bases or len(model.precision)):
            return direct
        moved, answered = self.roots(rows)
        # A rough function has more detail than the draws can hold.
        rest = np.maximum(direct - np.square(moved).sum(axis=1), 0)
        return np.square(moved + answered).sum(axis=1) + rest

    def _frozen_part(self, rows: Linearisation) -> Linearisation:
        """The derivatives in what is frozen, as the trained posterior numbers it."""
        estimate, frozen = self._posterior.estimate, self._posterior.estimate.frozen
        held = np.array([name in frozen for name in estimate.setup.system.constants], bool)
        empty = sparse.csr_array((len(rows.values), len(self._trained.estimate.state.latents)))
        terms = {piece: term for piece, term in rows.terms.items() if piece.function in frozen}
        return replace(rows, terms=terms, constants=rows.constants * held, latents=empty)

    def roots(self, rows: Linearisation) -> tuple[np.ndarray, np.ndarray]:
        """How expressions move in draws of what is frozen: directly, and as the fit answers."""
        own, direct = (
            self._frozen_part(self._posterior.model.linearisation),
            self._frozen_part(rows),
        )
        sites: dict[Piece, list[Site]] = {}
        for piece, term in (*own.terms.items(), *direct.terms.items()):
            sites.setdefault(piece, []).extend(term.sites)
        draws, constants = self._trained.square_root(sites)
        pushed, moved = own.constants @ constants, direct.constants @ constants
        for piece, draw in draws.items():
            split = count(own.terms[piece].sites) if piece in own.terms else 0
            if piece in own.terms:
                pushed += own.terms[piece].action @ draw[:split]
            if piece in direct.terms:
                moved += direct.terms[piece].action @ draw[split:]
        return moved, self._posterior.response(rows, pushed)
