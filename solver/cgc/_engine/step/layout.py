"""The unknowns of a linear step as one vector: their places, sizes and prior precisions."""

from functools import cached_property

import numpy as np
from scipy import sparse

from cgc._engine.bases.basis import Basis, KernelBasis, Placement
from cgc._engine.compile.problem import ProcessId
from cgc._engine.linearise.jacobians import Linearisation
from cgc._engine.step.orderings import Orderings
from cgc._engine.step.step_scales import StepScales

FLAT = 1e4
"""The deviation, in its own sizes, of the step in an unknown that has no prior. It keeps
undetermined directions regular, and biases nothing since it is centred on the current value."""
_NEARLY_REDUNDANT = (1e-12, 1e-3)
"""The range of the least singular value of the constants' normalised Jacobian in which `FLAT` is
too tight. Below it they are exactly redundant, but for rounding."""
_ROOM_IF_REDUNDANT = 1e3
"""The reach is then this over that singular value, far beyond the constants' standard errors."""
_DAMPED_REACH = 2.0
"""The same for the constants of trajectories, in any damped step. A rate that the data hardly feel
is then held by the least damping, which leaves the other unknowns their full steps."""
_FREE = 0.02
"""A constant is undetermined if its deviation is above this share of the reach, as it is when it
has a component of 2 % in a direction that the data leave free."""
_FAR_OUT = 30
"""A trajectory that goes beyond so many of its spreads takes steps in proportion there. They would
else be held by `FLAT`, and so would the constants that it depends on."""
_ROWS_FOR_RANK = 2000
"""A sample of so many rows shows how redundant the constants are."""


class StepLayout:
    """Dense weights and constants come first. The local unknowns follow: latents, then the banded
    and the tiled weights. A dual basis has no place."""

    def __init__(
        self,
        linearisation: Linearisation,
        bases: dict[ProcessId, Basis],
        step_scales: StepScales,
        orderings: Orderings,
    ) -> None:
        self.linearisation, self.bases = linearisation, bases
        self.step_scales, self.orderings = step_scales, orderings
        self.kernel_bases = {p: b for p, b in bases.items() if isinstance(b, KernelBasis)}
        self._dense = self.placed("dense")
        self._local = self.placed("banded") | self.placed("tiled") | self.placed("eliminated")
        widths: dict[ProcessId | str, int] = {p: basis.size for p, basis in self._dense.items()}
        widths["constants"] = len(step_scales.constants)
        widths["latents"] = len(linearisation.state.latents)
        for process, basis in self._local.items():
            widths[process] = basis.size
        ends = np.cumsum(list(widths.values()))
        self.columns = {k: slice(e - w, e) for (k, w), e in zip(widths.items(), ends, strict=True)}
        self._width = int(ends[-1])
        self.dense_width: int = self.columns["constants"].stop

    def placed(self, placement: Placement) -> dict[ProcessId, Basis]:
        return {p: basis for p, basis in self.bases.items() if basis.placement == placement}

    def dense_jacobian(self, rows: Linearisation) -> np.ndarray:
        dense = np.zeros((len(rows.values), self.dense_width))
        dense[:, self.columns["constants"]] = rows.constants[:, self.step_scales.constants]
        for process, basis in self._dense.items():
            if process in rows.terms:
                dense[:, self.columns[process]] = basis.columns(rows.terms[process])
        return dense

    def jacobian(self, rows: Linearisation) -> tuple[np.ndarray, sparse.csr_array | None]:
        """The dense and the local derivatives of any linearised expressions."""
        local = self._own_local if rows is self.linearisation else self._local_jacobian(rows)
        return self.dense_jacobian(rows), local

    @cached_property
    def _own_local(self) -> sparse.csr_array | None:
        return self._local_jacobian(self.linearisation)

    def _local_jacobian(self, rows: Linearisation) -> sparse.csr_array | None:
        if not (width := self._width - self.dense_width):
            return None
        parts: dict[ProcessId | str, sparse.csr_array] = {
            p: self._local[p].columns(term) for p, term in rows.terms.items() if p in self._local
        }
        if (held := self.step_scales.held_offsets).any():
            parts["latents"] = rows.latents @ sparse.diags_array(1.0 - held)
        elif rows.latents.shape[1] or not parts:
            parts["latents"] = rows.latents
        if len(parts) == 1 and (part := next(iter(parts.values()))).shape[1] == width:
            return part.tocsr()
        entries = [(part.tocoo(), self.columns[key].start) for key, part in parts.items()]
        triples = [(e.data, e.row, e.col + (first - self.dense_width)) for e, first in entries]
        slopes, places, columns = map(np.concatenate, zip(*triples, strict=True))
        return sparse.csr_array((slopes, (places, columns)), (len(rows.values), width))

    @cached_property
    def sizes(self) -> np.ndarray:
        """The change in each unknown that damping counts as 1."""
        scales = self.step_scales

        def of(bases: dict[ProcessId, Basis]) -> list[np.ndarray]:
            return [b.step_sizes(scales.functions[p[:2]].spread) for p, b in bases.items()]

        constants = scales.constant_sizes(self.linearisation.state.constants)
        latents = scales.latent_sizes(self.linearisation.state)
        sizes = np.concatenate([*of(self._dense), constants, latents, *of(self._local)])
        for process, basis in self.placed("banded").items():
            function = self.linearisation.state.functions[process]
            if function.basis is basis:
                far = np.abs(function.weights) / (_FAR_OUT * scales.functions[process[:2]].spread)
                sizes[self.columns[process]] *= np.maximum(far, 1)
        return sizes

    @cached_property
    def reach(self) -> float:
        """The deviation of a constant's step, in its sizes: `FLAT`, or more if the constants are
        nearly redundant, as are the slope and intercept of a line in seconds since 1970."""
        columns = self.linearisation.constants[:, self.step_scales.constants]
        columns = columns[:: 1 + len(columns) // _ROWS_FOR_RANK]
        lengths = np.linalg.norm(columns, axis=0)
        if not 1 < len(lengths) <= len(columns) or not np.all((lengths > 0) & np.isfinite(lengths)):
            return FLAT
        least = np.linalg.svd(columns / lengths, compute_uv=False)[-1]
        low, high = _NEARLY_REDUNDANT
        return max(FLAT, _ROOM_IF_REDUNDANT / least) if low < least < high else FLAT

    def is_free(self, deviations: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
        """Which constants, or else which values of these `sizes`, owe their posterior deviations
        to the limit on a step, not to data."""
        sizes = self.sizes[self.columns["constants"]] if sizes is None else sizes
        return deviations > _FREE * self.reach * sizes

    def precision(self, damping: float) -> np.ndarray:
        """The diagonal part of the prior precision, with the damping added."""
        result = np.full(len(self.sizes), FLAT**-2)
        for process in self.kernel_bases.keys() & self.columns.keys():
            result[self.columns[process]] = 1.0
        result[self.columns["constants"]] = self.reach**-2
        if damping and self.placed("banded"):
            result[self.columns["constants"]] = _DAMPED_REACH**-2
        return (result + damping) / self.sizes**2
