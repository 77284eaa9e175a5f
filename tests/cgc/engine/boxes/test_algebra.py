"""The factor and the tree under a mesh of boxes, against dense linear algebra."""

import numpy as np
import pytest

from cgc._engine.linalg.substructured_qr import Entries, Substructure, SubstructuredQR
from cgc._engine.meshes.boxes.partition import Partition


def random_partition(rng, low, high):
    partition = Partition.whole(np.array(low, float), np.array(high, float))
    for _ in range(3):
        partition = partition.halved(partition.leaves, rng.random((len(partition.leaves), 2)) < 0.6)
    return partition


@pytest.mark.parametrize(("seed", "shared"), [(0, 0), (1, 2), (2, 1)])
def test_the_factor_solves_least_squares_and_its_transpose(seed, shared):
    rng, width = np.random.default_rng(seed), 3
    partition = random_partition(rng, [0, 0], [1, 1])
    count = len(partition.leaves)
    height = 8 * count
    present = rng.random((count, height)) < 1 / count
    present[np.arange(height) % count, np.arange(height)] = True
    cells, rows = np.nonzero(present)
    blocks, columns = rng.normal(size=(len(rows), width)), rng.normal(size=(height, shared))
    dense = np.zeros((height, count, width))
    dense[rows, cells] = blocks
    inverse = np.linalg.pinv(np.c_[dense.reshape(height, -1), columns])
    entries = [Entries(rows, cells, blocks)]
    structure = Substructure(partition.children, partition.leaves, entries, height, shared)
    factor = SubstructuredQR(structure, [blocks], columns, np.full(count, 1e-12), 1e-12)
    np.testing.assert_allclose(factor.solve(np.eye(height)), inverse, atol=1e-9)
    np.testing.assert_allclose(factor.solve_transposed(np.eye(len(inverse))), inverse.T, atol=1e-9)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_stacked_partitions_keep_every_box(count):
    rng = np.random.default_rng(count)
    parts = [random_partition(rng, [0, k], [1, k + 1]) for k in range(count)]
    whole, points = Partition.stacked(parts, 1), rng.random((200, 2)) * [1, count]
    assert len(whole.leaves) == sum(len(part.leaves) for part in parts)
    for point, leaf in zip(points, whole.leaves_of(points), strict=True):
        part = parts[int(point[1])]
        (own,) = part.leaves_of(point[None])
        assert (whole.low[leaf] == part.low[own]).all() and (
            whole.high[leaf] == part.high[own]
        ).all()
