"""Indices grouped by label."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np


def grouped(labels: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each label, and the increasing indices at which it occurs."""
    order = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[order], return_index=True)
    for label, (start, stop) in zip(found.tolist(), pairwise([*starts, len(order)]), strict=True):
        yield label, order[start:stop]
