"""What a prediction's bands inherit from the functions and constants that are frozen in it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Linearisation
from cgc._kernels.covariance import Site, count

if TYPE_CHECKING:
    from cgc._engine.posterior.laplace import Posterior


class FrozenVariance:
    """`trained` is the posterior of what is frozen in `posterior`."""

    def __init__(self, posterior: "Posterior", trained: "Posterior") -> None:
        self._posterior, self._trained = posterior, trained

    def variance(self, rows: Linearisation) -> np.ndarray:
        """The variance due to what is frozen: directly, and through what was solved anew."""
        model, frozen = self._posterior.model, self._frozen_part(rows)
        direct = self._trained.variance(frozen)
        if not len(model.residuals) or not (model.bases or len(model.layout.sizes)):
            return direct
        moved, response = self.roots(rows)
        # The draws have finite rank, so they miss some of the variance of a rough function.
        rest = np.maximum(direct - np.square(moved).sum(axis=1), 0)
        return np.square(moved + response).sum(axis=1) + rest

    def _frozen_part(self, rows: Linearisation) -> Linearisation:
        """The derivatives in what is frozen, as the trained posterior numbers it."""
        estimate, frozen = self._posterior.estimate, self._posterior.estimate.frozen
        held = np.array([name in frozen for name in estimate.compiled.system.constants], bool)
        empty = sparse.csr_array((len(rows.values), len(self._trained.estimate.state.latents)))
        terms = {p: term for p, term in rows.terms.items() if p.function in frozen}
        return replace(rows, terms=terms, constants=rows.constants * held, latents=empty)

    def roots(self, rows: Linearisation) -> tuple[np.ndarray, np.ndarray]:
        """How expressions change in draws of what is frozen: directly, and through the refit."""
        own = self._frozen_part(self._posterior.model.linearisation)
        direct = self._frozen_part(rows)
        sites: dict[ProcessId, list[Site]] = {}
        for process, term in (*own.terms.items(), *direct.terms.items()):
            sites.setdefault(process, []).extend(term.sites)
        draws, constants = self._trained.square_root(sites)
        pushed, moved = own.constants @ constants, direct.constants @ constants
        for process, draw in draws.items():
            split = count(own.terms[process].sites) if process in own.terms else 0
            if process in own.terms:
                pushed += own.terms[process].action @ draw[:split]
            if process in direct.terms:
                moved += direct.terms[process].action @ draw[split:]
        return moved, self._posterior.model.solver.response(rows, pushed)
