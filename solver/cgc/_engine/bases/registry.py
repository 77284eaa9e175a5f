"""The bases that a saved function can have."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cgc._engine.bases.basis import Basis, FunctionEstimate
from cgc._engine.bases.boxes import Boxes
from cgc._engine.bases.broken_splines import BrokenSplines
from cgc._engine.bases.nodal.basis import Nodal
from cgc._engine.bases.representers import Representers
from cgc._engine.bases.splines import Splines
from cgc._kernels.covariance import Covariance

_LOADERS: dict[str, Callable[[Mapping[str, Any], Covariance, int], Basis]] = {
    "boxes": Boxes.load,
    "grid": Splines.load,
    "breaks": BrokenSplines.load,
    "knots": Nodal.load,
    "centres": Representers.load,
}
"""By a key that only that basis dumps."""


def dump_function(function: FunctionEstimate) -> dict[str, Any]:
    return {"mean": function.mean} | function.basis.dump(function.weights)


def load_function(
    saved: Mapping[str, Any], covariance: Covariance, inputs: int
) -> FunctionEstimate:
    keys = [key for key in _LOADERS if key in saved]
    if not keys:
        raise ValueError("a function has no basis")
    basis = _LOADERS[keys[0]](saved, covariance, inputs)
    weights = np.array(saved["weights"], float).reshape(basis.size)
    return FunctionEstimate(basis, weights, float(saved["mean"]))
