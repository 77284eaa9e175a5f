"""Gaussian noise whose deviation is a share of the value."""

from dataclasses import replace

import numpy as np

from cgc._engine.likelihoods.likelihood import Cells, Likelihood, WorkingResponse

_LEAST_LEVEL = 1e-3
"""Of the column's spread. A cell of 0 would otherwise be exact; three decades stay relative."""
_MOST_RATIO = 3
"""The fitted value that scales the noise stays within this factor of the cell. Otherwise a start
that is far too large would inflate its own variance, and hide its residual."""


class Relative(Likelihood):
    """It scales the first noise source, which is the measurement's own."""

    reweights = True

    def working_response(self, cells: Cells) -> WorkingResponse:
        stated = cells.stated
        if not stated.factors:
            return stated
        level = np.maximum(np.abs(stated.targets), _LEAST_LEVEL * cells.size)
        level = np.clip(np.abs(cells.values), level / _MOST_RATIO, level * _MOST_RATIO)
        return replace(stated, factors=(stated.factors[0] * level**2, *stated.factors[1:]))
