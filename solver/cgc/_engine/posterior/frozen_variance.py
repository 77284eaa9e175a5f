"""What a prediction's bands inherit from the functions and constants that are frozen in it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from cgc._engine.compile.groups import fitted_places
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.posterior.offset_covariance import local_covariance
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
        trained = self._trained.estimate.compiled.problem
        own, fitted = fitted_places(estimate.compiled.problem, trained)
        shape = rows.latents.shape[1], trained.latents
        offsets = rows.latents @ sparse.csr_array((np.ones(len(own)), (own, fitted)), shape)
        terms = {p: term for p, term in rows.terms.items() if p.function in frozen}
        return replace(rows, terms=terms, constants=rows.constants * held, latents=offsets)

    def _offset_draws(self, places: np.ndarray, constants: np.ndarray) -> np.ndarray:
        """Of some groups' offsets: what follows the draws of the constants, and then the rest."""
        model, state = self._trained.model, self._trained.estimate.state
        chosen = sparse.eye_array(len(state.latents), format="csr")[places]
        zeros = np.zeros((len(places), len(state.constants)))
        root = model.solver.covariance(Linearisation(state, zeros[:, 0], {}, zeros, chosen)).root
        shared = model.solver.constants_root
        scale = np.linalg.norm(shared, axis=1, keepdims=True)
        slopes = np.linalg.lstsq((shared / scale).T, root.T)[0].T
        rest = root - slopes @ (shared / scale)
        variances, axes = np.linalg.eigh(rest @ rest.T + local_covariance(model, chosen))
        return np.hstack([slopes @ (constants / scale), axes * np.sqrt(np.maximum(variances, 0))])

    def roots(self, rows: Linearisation) -> tuple[np.ndarray, np.ndarray]:
        """How expressions change in draws of what is frozen: directly, and through the refit."""
        own = self._frozen_part(self._posterior.model.linearisation)
        direct = self._frozen_part(rows)
        sites: dict[ProcessId, list[Site]] = {}
        for process, term in (*own.terms.items(), *direct.terms.items()):
            sites.setdefault(process, []).extend(term.sites)
        draws, constants = self._trained.square_root(sites)
        pushed, moved = own.constants @ constants, direct.constants @ constants
        if len(used := np.union1d(own.latents.indices, direct.latents.indices)):
            offsets = self._offset_draws(used, constants)
            added = (0, 0), (0, offsets.shape[1] - constants.shape[1])
            pushed = np.pad(pushed, added) + own.latents[:, used] @ offsets
            moved = np.pad(moved, added) + direct.latents[:, used] @ offsets
            draws = {process: np.pad(draw, added) for process, draw in draws.items()}
        for process, draw in draws.items():
            split = count(own.terms[process].sites) if process in own.terms else 0
            if process in own.terms:
                pushed += own.terms[process].action @ draw[:split]
            if process in direct.terms:
                moved += direct.terms[process].action @ draw[split:]
        return moved, self._posterior.model.solver.response(rows, pushed)
