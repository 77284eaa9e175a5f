"""Gaussian noise whose deviation is a share of the value, or a floor and a share.

The weights follow the fit, but a step takes them as given. That is generalised least squares, whose
constants stay unbiased even where the law of the noise is wrong (Carroll and Ruppert 1988).
"""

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
        least = np.where(cells.censored < 0, _LEAST_LEVEL * level, level / _MOST_RATIO)
        level = np.clip(_magnitudes(cells), least, level * _MOST_RATIO)
        return replace(stated, factors=(stated.factors[0] * level**2, *stated.factors[1:]))


class FloorAndShare(Likelihood):
    """The deviation is d = a + b |value|, where the share b and the floor a are the first two
    sources. Written as d² = b² (d |value| / b) + a² (d / a), it has the right slope in both."""

    reweights = True

    def working_response(self, cells: Cells) -> WorkingResponse:
        stated, (share, floor) = cells.stated, cells.stated.sds[:2]
        level = np.minimum(_magnitudes(cells), _MOST_RATIO * (np.abs(stated.targets) + floor))
        deviation = floor + share * level
        own = deviation * level / share, deviation / floor
        return replace(stated, factors=(*own, *stated.factors[2:]))


def _magnitudes(cells: Cells) -> np.ndarray:
    return np.abs(cells.values if cells.held is None else cells.held)
