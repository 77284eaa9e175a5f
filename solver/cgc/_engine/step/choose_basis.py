"""Choose the basis of each function, and with it the route of the linear step.

Every function is first tried as a few features, which is the route by weights. One of given inputs
that needs too many becomes a sum of representers (the route by residuals) or its values at knots
(the sparse route), whichever `cost_model` expects to be the cheaper.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cgc._engine.bases.basis import Basis, Term
from cgc._engine.bases.pivoted_cholesky import (
    Features,
    choose_features,
    features_if_fewer,
    most_features,
)
from cgc._engine.bases.representers import Representers
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Evaluator, Linearisation
from cgc._engine.linearise.noise_model import NoiseWeights
from cgc._engine.linearise.state import Hyperparameters, State
from cgc._engine.step import cost_model
from cgc._engine.step.nodal_cache import NodalCache
from cgc._kernels.covariance import Covariance, count, select

_FEW_ROWS = 200
"""Up to here the residuals route is the cheaper, even for the smoothest function."""
_MOST_FOR_A_LAW = 250
"""Features for a function of one unknown input. So many resolve it far beyond its noise."""
_EXACTNESS = 3
"""The sparse route is an approximation, so it must be this many times cheaper to be chosen."""
_NEARLY_ALL = 0.9
"""Representers on this share of the functionals were the residuals route's, even if a few sites
have been added since."""
_TRIAL, _TRIAL_FULL = 128, 120
"""A trial on so many functionals is one batch of pivots. If it keeps nearly all, the rank is
high."""
_MODERATE_ROWS = 1500
"""Up to here the residuals route is cheap, so that trial may decide for it. Beyond, 128 functionals
are too small a sample to say that features would be too many."""
_FEATURES_PER_ROW, _FEATURES_PER_ROW_IF_MANY = 0.5, 0.6
"""m features on n rows cost about n m² flops, and the residuals route costs n³ / 3. The two are
equal at m = 0.58 n."""
_WIDE = 2
"""With so many functionals for each row, as the derivatives of a field give, the kernel matrix
costs more than its factor. Features are then worth a full trial, and may stand beside
representers."""
_LOCAL_PER_ROW = 0.25
"""The residuals route makes local unknowns dense. So many double the work of its factorisation."""
_EXACT_TRUNCATION, _MOST_EXACT_ROWS = 1e-13, 3000
"""A precise solve truncates only at rounding, while it could afford a feature for every row."""
_MOST_TRUNCATION, _TOTAL_TRUNCATION, _ROWS_FOR_TOTAL = 1e-3, 0.1, 1000
"""The share of a row's noise variance that features may leave out, and its sum over the rows. Past
1000 rows that sum grows as √rows, like the scatter of χ² itself."""
_RETRY_STRETCH = 2
"""Features that were too many are tried again once a length has doubled, which about halves their
number along that input."""


class _Need(NamedTuple):
    """What a basis must do for one function, and the `old` one that it had."""

    term: Term
    covariance: Covariance
    tolerance: np.ndarray
    """The variance that may be left out of each functional."""
    old: Basis

    @property
    def most(self) -> int:
        return most_features(self.term.sites)

    @property
    def is_rough(self) -> bool:
        """Whether the kernel has finitely many derivatives. Only then is the screening effect
        strong, so a smooth kernel gets knots only as a last resort."""
        return self.covariance.kernel.roughest.derivatives < np.inf

    @property
    def was_dense(self) -> bool:
        nearly_all = _NEARLY_ALL * count(self.term.sites)
        return isinstance(self.old, Representers) and self.old.size > nearly_all

    def features(self, most: int) -> Features:
        return choose_features(self.covariance, self.term.sites, self.tolerance, most)

    def reused(self, most: int) -> Features | None:
        """The old features at the present sites, unless they now leave out far too much. Keeping
        them lets the iteration converge, where choosing anew would keep disturbing it."""
        old, sites = self.old, self.term.sites
        if not isinstance(old, Features) or old.covariance != self.covariance:
            return None
        if old.size > self.most:
            return None
        basis = old if list(old.sites) == sites else old.moved(sites)
        return basis if basis.serves(self.tolerance) or basis.size >= most else None

    def kept_in(self, basis: Basis) -> bool:
        """Whether a basis is the old features, moved to other sites."""
        old = self.old
        if not isinstance(basis, Features) or not isinstance(old, Features):
            return False
        return basis is not old and basis.span is old.span

    @property
    def keeps_representers(self) -> bool:
        old, wanted = self.old, (self.term.sites, self.covariance)
        return isinstance(old, Representers) and (list(old.sites), old.covariance) == wanted

    def representers(self) -> Basis:
        fresh = Representers(self.covariance, self.term.sites)
        return self.old if self.keeps_representers else fresh

    def looks_full(self) -> bool:
        """Whether a sample has nearly full rank. Pivoting all the sites would double the cost."""
        sample = np.unique(np.linspace(0, len(self.tolerance) - 1, _TRIAL).astype(int))
        sites, places = select(self.term.sites, sample)
        tolerance = self.tolerance[sample[places]]
        return choose_features(self.covariance, sites, tolerance, _TRIAL).size > _TRIAL_FULL


def _truncation(rows: int, precise: bool) -> float:
    """What the variance that features leave out may add to the loss, in each row."""
    if precise and rows <= _MOST_EXACT_ROWS:
        return _EXACT_TRUNCATION
    return min(_MOST_TRUNCATION, _TOTAL_TRUNCATION / np.sqrt(1 + rows * min(rows, _ROWS_FOR_TOTAL)))


class Router:
    """`local` counts the row latents and the coefficients of splines."""

    def __init__(
        self,
        evaluator: Evaluator,
        processes: list[ProcessId],
        route: str,
        precise: bool,
        local: int,
    ) -> None:
        self._evaluator, self._processes, self._route = evaluator, processes, route
        self._precise, self._local = precise, local
        self._fixed = [process for process in processes if process not in evaluator.moving]
        self._truncation = _truncation(evaluator.size, precise)
        self._nodal_cache = NodalCache(evaluator)
        self._full_rank: dict[ProcessId, Covariance] = {}

    def bases(
        self,
        linearisation: Linearisation,
        noise_weights: NoiseWeights,
        hyperparameters: Hyperparameters,
    ) -> tuple[dict[ProcessId, Basis], State]:
        """A basis for each process, and the state with reused features moved to their new sites."""
        variances = noise_weights.variances(hyperparameters)
        precision = 1 / np.maximum(variances, noise_weights.unnoticed**2)
        precision[noise_weights.one_sided] = 0
        state, needs = linearisation.state, {}
        for process in self._processes:
            term = linearisation.terms[process]
            tolerance = self._truncation / (term.squared.T @ precision + 1e-300)
            covariance = hyperparameters.covariance(process.function)
            needs[process] = _Need(term, covariance, tolerance, state.functions[process].basis)
        bases = self._of_given_inputs(needs)
        for process, need in needs.items():
            if process not in bases:
                plain = need.term.sites[0].points.shape[1] == 1 and not self._precise
                most = min(need.most, _MOST_FOR_A_LAW) if plain else need.most
                bases[process] = need.reused(most) or need.features(most)
                self._refuse_too_wide(bases)
            if need.kept_in(bases[process]):
                function = replace(state.functions[process], basis=bases[process])
                state = replace(state, functions=state.functions | {process: function})
        return {process: bases[process] for process in needs}, state

    def _of_given_inputs(self, needs: dict[ProcessId, _Need]) -> dict[ProcessId, Basis]:
        fixed, rows = {process: needs[process] for process in self._fixed}, self._evaluator.size
        # The first field's points make the tree that the others share.
        largest_first = dict(sorted(fixed.items(), key=lambda item: -count(item[1].term.sites)))
        if self._route == "sparse":
            return {process: self._nodal(process, need) for process, need in largest_first.items()}
        dense = rows**2 + sum(count(need.term.sites) ** 2 for need in needs.values())
        if self._route == "residuals":
            cost_model.refuse_too_large(dense + rows * self._local, "leave the route on auto")
        elif not self._suits_residuals(fixed, dense):
            return self._features_or_knots(largest_first)
        else:
            few = self._few_features(fixed)
            return {p: few.get(p) or need.representers() for p, need in fixed.items()}
        return {process: need.representers() for process, need in fixed.items()}

    def _suits_residuals(self, fixed: dict[ProcessId, _Need], entries: int) -> bool:
        """Whether to take the residuals route if features turn out to be too many."""
        rows = self._evaluator.size
        too_large = entries > cost_model.MOST_DENSE or self._local > _LOCAL_PER_ROW * rows
        if self._route == "weights" or too_large:
            return False
        # With nothing to learn there are few steps, and they may as well be exact.
        if self._precise or any(need.was_dense or not need.is_rough for need in fixed.values()):
            return True
        return cost_model.time_by_residuals(rows, entries) < self._time_by_knots(fixed)

    def _time_by_knots(self, needs: dict[ProcessId, _Need]) -> float:
        """Infinite where knots do not suit."""
        local = all(need.covariance.kernel.local for need in needs.values())
        if self._route == "weights" or not local or not self._nodal_cache.are_local(list(needs)):
            return np.inf
        sites = [site for need in needs.values() for site in need.term.sites]
        trajectories = self._local > self._evaluator.problem.latents
        if trajectories and sites[0].points.shape[1] > 1:
            return np.inf
        return _EXACTNESS * cost_model.time_by_knots(sites)

    def _few_features(self, fixed: dict[ProcessId, _Need]) -> dict[ProcessId, Basis]:
        """Features for all, unless residuals would be cheaper; or else for some that are wide."""
        rows, bases = self._evaluator.size, dict[ProcessId, Basis]()
        wide = {p for p, need in fixed.items() if count(need.term.sites) >= _WIDE * rows}
        wide = set() if self._precise else wide
        full = {process for process, need in fixed.items() if self._still_full(process, need)}
        full |= {process for process in wide if fixed[process].keeps_representers}
        moderate = rows <= _MODERATE_ROWS
        room = int((_FEATURES_PER_ROW if moderate else _FEATURES_PER_ROW_IF_MANY) * rows)
        for process, need in fixed.items() if rows > _FEW_ROWS else ():
            if process in full or (full and process not in wide):
                continue
            basis = need.reused(need.most)
            if basis is None:
                dense = moderate and process not in wide and need.looks_full()
                if dense or (basis := need.features(room)).size >= room:
                    self._full_rank[process] = need.covariance
                    full.add(process)
                    continue
            assert basis is not None
            bases[process], room = basis, max(0, room - basis.size)
        return {process: basis for process, basis in bases.items() if not full or process in wide}

    def _features_or_knots(self, fixed: dict[ProcessId, _Need]) -> dict[ProcessId, Basis]:
        bases: dict[ProcessId, Basis] = {}
        fields: dict[ProcessId, _Need] = {}
        for process, need in fixed.items():
            time, room = self._time_by_knots(fields | {process: need}), need.most
            if np.isfinite(time) and need.is_rough:
                room = min(room, cost_model.features_within(time, need.term.sites))
            basis = need.reused(need.most)
            if basis is None and not np.isfinite(time):
                basis = need.features(room)
            elif basis is None and not self._still_full(process, need):
                basis = features_if_fewer(need.covariance, need.term.sites, need.tolerance, room)
                if basis is None:
                    self._full_rank[process] = need.covariance
            if basis is None:
                fields[process] = need
            bases[process] = basis or self._nodal(process, need)
            self._refuse_too_wide(bases)
        return bases

    def _nodal(self, process: ProcessId, need: _Need) -> Basis:
        return self._nodal_cache.basis(
            process, need.covariance, need.term.sites, need.tolerance, need.old
        )

    def _refuse_too_wide(self, bases: dict[ProcessId, Basis]) -> None:
        width = sum(basis.size for basis in bases.values() if isinstance(basis, Features))
        entries = self._evaluator.size * width
        cost_model.refuse_too_large(entries, "use fewer rows or smoother kernels")

    def _still_full(self, process: ProcessId, need: _Need) -> bool:
        """Whether the kernel is close to one that had too many features."""
        known, covariance = self._full_rank.get(process), need.covariance
        if known is None or known.kernel != covariance.kernel:
            return False
        changes = zip(covariance.kernel.parameters, known.values, covariance.values, strict=True)
        return all(new < _RETRY_STRETCH * old for p, old, new in changes if p.role == "length")
