"""A sparse matrix W as a stack of small dense blocks, as in finite elements."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Element(NamedTuple):
    """Dense rows of a sparse matrix, on some of its columns."""

    columns: np.ndarray
    rows: np.ndarray


def times(elements: Sequence[Element], x: np.ndarray) -> np.ndarray:
    """W x."""
    return np.concatenate([rows @ x[columns] for columns, rows in elements])


def gram_times(elements: Sequence[Element], x: np.ndarray) -> np.ndarray:
    """WᵀW x."""
    result = np.zeros(x.shape)
    for columns, rows in elements:
        result[columns] += rows.T @ (rows @ x[columns])
    return result
