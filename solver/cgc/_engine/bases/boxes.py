"""Tensor Legendre polynomials on each cell of a tree of boxes, for fields that equations determine.

A cell is the part of a box that has one material. Nothing in the basis ties a cell to the next:
the mesh's joins do. So a cell is split without touching any other, and a field may kink or jump.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cgc._engine.bases import patches
from cgc._engine.bases.basis import Extent, FunctionEstimate, MeshBasis, Term
from cgc._engine.bases.patches import BoxTree, Patches, contract, differentiation, legendre
from cgc._engine.bases.portable import Part
from cgc._kernels.covariance import Covariance, Orders, Site, count

_ROWS_AT_ONCE = 8192
"""Their products of polynomials then take some megabytes."""
_SAME_BOX = 1e-9
"""As a share of a box: how far another may stick out of it by rounding."""


@dataclass(frozen=True, eq=False)
class Cells:
    """`claims` are those of `Patches`, and `anchors` has a point inside each cell. `exactly` finds
    the cells of points by the geometry itself, which a saved function no longer has."""

    tree: BoxTree
    centres: np.ndarray
    halves: np.ndarray
    claims: np.ndarray
    anchors: np.ndarray
    exactly: Callable[[np.ndarray], np.ndarray] | None = None

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def dimension(self) -> int:
        return self.centres.shape[1]

    def patches(self, coefficients: np.ndarray) -> Patches:
        return Patches(self.tree, self.centres, self.halves, coefficients, self.claims)

    def locate(self, points: np.ndarray) -> np.ndarray:
        """The cell of each point, or −1."""
        found = self.exactly(points) if self.exactly else np.full(len(points), -1)
        if (rest := found < 0).any():
            found[rest] = patches.locate(self.patches(self.claims), points[rest])
        return found


class Located:
    """Some points, with their cells and the polynomials there along each axis."""

    def __init__(self, cells: Cells, degree: int, points: np.ndarray, own: np.ndarray) -> None:
        self.cells, self._halves = own, cells.halves[own]
        z = patches.local_coordinates(cells.patches(cells.claims), own, points)
        self._values = [legendre(column, degree + 1) for column in z.T]
        self._tables: dict[tuple[int, int], np.ndarray] = {}

    def tables(self, orders: Orders) -> list[np.ndarray]:
        for axis, order in enumerate(orders):
            if (axis, order) not in self._tables:
                values = self._values[axis]
                if order:
                    rates = self._halves[:, axis, None] ** -order
                    values = values @ differentiation(values.shape[1], order) * rates
                self._tables[axis, order] = values
        return [self._tables[key] for key in enumerate(orders)]

    def products(self, orders: Orders, rows: np.ndarray) -> np.ndarray:
        """Each polynomial of a cell, at some of the points."""
        first, *others = (table[rows] for table in self.tables(orders))
        for table in others:
            first = (first[:, :, None] * table[:, None, :]).reshape(len(first), -1)
        return first


class CellRows(NamedTuple):
    """A matrix on the weights: `blocks[k]` is the part of row `rows[k]` on the cell `cells[k]`.
    They are sorted by cell, and then by row."""

    rows: np.ndarray
    cells: np.ndarray
    blocks: np.ndarray


class Boxes(MeshBasis):
    """`errors` has a row for each cell: the estimated error of the field there, and the part of it
    that varies within the cell."""

    placement = "eliminated"

    def __init__(
        self,
        cells: Cells,
        degree: int,
        sites: Sequence[Site] = (),
        errors: np.ndarray | None = None,
    ) -> None:
        self.cells, self.degree, self.sites, self.errors = cells, degree, sites, errors
        self.shape = (len(cells), *(degree + 1,) * cells.dimension)
        self.size = int(np.prod(self.shape))

    def moved(self, sites: Sequence[Site]) -> "Boxes":
        return Boxes(self.cells, self.degree, sites, self.errors)

    def located(self, points: np.ndarray, cells: np.ndarray | None = None) -> Located:
        own = self.cells.locate(points) if cells is None else cells
        return Located(self.cells, self.degree, points, own)

    @cached_property
    def _own_sites(self) -> dict[Site, Located]:
        return {site: self.located(site.points) for site in self.sites}

    def _each_order(self, sites: Sequence[Site]) -> Iterator[tuple[Located, Orders]]:
        for site in sites:
            located = self._own_sites.get(site) or self.located(site.points)
            yield from ((located, orders) for orders in site.orders)

    def at(self, weights: np.ndarray, located: Located, orders: Orders) -> np.ndarray:
        values = contract(weights.reshape(self.shape), located.cells, located.tables(orders))
        return np.where(located.cells < 0, np.nan, values)

    def at_sites(self, weights: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [[], *(self.at(weights, *each) for each in self._each_order(self.sites))]
        )

    def parts(self, weights: np.ndarray, orders: Orders) -> list[Part]:
        coefficients = weights.reshape(self.shape)
        for axis, order in enumerate(orders):
            if order:
                rates = self.cells.halves[:, axis] ** -order
                coefficients = _along(differentiation(self.degree + 1, order), coefficients, axis)
                coefficients = coefficients * rates.reshape(-1, *[1] * len(orders))
        return [self.cells.patches(coefficients)]

    def cells_at(self, sites: Sequence[Site]) -> np.ndarray:
        """The cell of each value and derivative at some sites."""
        parts = [located.cells for located, _ in self._each_order(sites)]
        return np.concatenate([np.zeros(0, int), *parts])

    def pace(self, orders: Orders, radians: float) -> np.ndarray:
        """In each cell, a derivative of a wave of size 1 that turns so far across the cell."""
        return np.prod((radians / 2 / self.cells.halves) ** np.array(orders), axis=1)

    def paces(self, sites: Sequence[Site], radians: float) -> np.ndarray:
        """The same for each value and derivative at some sites."""
        parts = [self.pace(orders, radians)[own.cells] for own, orders in self._each_order(sites)]
        return np.concatenate([[], *parts])

    def cell_rows(self, sites: Sequence[Site], action: sparse.csr_array) -> CellRows:
        """`action` times the derivative of the values at the sites in the weights."""
        height, columns = action.shape[0], action.tocsc()
        functionals = np.repeat(np.arange(count(sites)), np.diff(columns.indptr))
        cells = np.maximum(self.cells_at(sites), 0)[functionals]
        keys, pairs = np.unique(cells * height + columns.indices, return_inverse=True)
        blocks, start = np.zeros((len(keys), self.size // len(self.cells))), 0
        for located, orders in self._each_order(sites):
            first, stop = columns.indptr[[start, start + len(located.cells)]]
            for begin in range(first, stop, _ROWS_AT_ONCE):
                span = slice(begin, min(begin + _ROWS_AT_ONCE, stop))
                products = located.products(orders, functionals[span] - start)
                touched, places = np.unique(pairs[span], return_inverse=True)
                ends = np.arange(len(places) + 1)
                gather = sparse.csc_array((columns.data[span], places, ends))
                blocks[touched] += gather @ products
            start += len(located.cells)
        return CellRows(keys % height, keys // height, blocks)

    def columns(self, term: Term) -> sparse.csr_array:
        rows, cells, blocks = self.cell_rows(term.sites, term.action)
        order, height = np.argsort(rows, kind="stable"), term.action.shape[0]
        starts = np.searchsorted(rows[order], np.arange(height + 1))
        parts = blocks[order, None, :], cells[order], starts
        return sparse.csr_array(sparse.bsr_array(parts, (height, self.size)))

    def step_sizes(self, spread: float) -> np.ndarray:
        """Such that a whole field counts as much as one constant."""
        return np.full(self.size, spread * np.sqrt(self.size))

    def variance_beyond(self, term: Term) -> np.ndarray | float:
        """That of the discretisation. Within a cell it varies mostly in its highest degrees."""
        if self.errors is None:
            return 0.0
        cells = self.cells_at(term.sites)
        derived = [np.full(len(s.points), any(o)) for s in term.sites for o in s.orders]
        errors = self.errors[cells, np.concatenate([[], *derived]).astype(int)]
        errors = np.where(cells < 0, np.nan, errors)
        return term.squared @ np.square(errors * self.paces(term.sites, 2 * self.degree))

    @property
    def extent(self) -> Extent:
        tree = self.cells.tree
        return tuple(zip(tree.low.tolist(), tree.high.tolist(), strict=True))

    def project(self, function: FunctionEstimate) -> FunctionEstimate:
        """The same function, if these boxes are a refinement of its own."""
        old, cells = function.basis, self.cells
        if isinstance(old, Boxes) and old.shape == self.shape:
            same = (
                np.array_equal(getattr(old.cells, k), getattr(cells, k))
                for k in ("centres", "halves")
            )
            if all(same):
                return FunctionEstimate(self, function.weights, function.mean)
        if not function.weights.any():
            return FunctionEstimate(self, np.zeros(self.size), function.mean)
        points, orders = self.nodes, (0,) * cells.dimension
        if isinstance(old, Boxes):
            located = old.located(points, self._sources(old, points))
            values = np.nan_to_num(old.at(function.weights, located, orders))
        else:
            values = function.centred_at([Site(points, (orders,))])
        return FunctionEstimate(self, self.interpolate(values), function.mean)

    @property
    def nodes(self) -> np.ndarray:
        """As many Gauss points in each box as it has weights."""
        cells, nodes = self.cells, np.polynomial.legendre.leggauss(self.degree + 1)[0]
        unit = nodes[np.indices(self.shape[1:]).reshape(cells.dimension, -1).T]
        return (cells.centres[:, None] + unit * cells.halves[:, None]).reshape(-1, cells.dimension)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """The weights that give these values at the nodes."""
        nodes = np.polynomial.legendre.leggauss(self.degree + 1)[0]
        weights, inverse = values.reshape(self.shape), np.linalg.inv(legendre(nodes, len(nodes)))
        for axis in range(self.cells.dimension):
            weights = _along(inverse, weights, axis)
        return weights.ravel()

    def _sources(self, old: "Boxes", points: np.ndarray) -> np.ndarray:
        """The old cell to read at each point. One that holds a whole new cell is also read beyond
        its own material, since the new polynomial must not bend to what lies there."""
        new, parents = self.cells, old.cells.locate(self.cells.anchors)
        reach = np.abs(new.centres - old.cells.centres[parents]) + new.halves
        holds = (parents >= 0) & (reach <= (1 + _SAME_BOX) * old.cells.halves[parents]).all(axis=1)
        sources = np.repeat(np.where(holds, parents, -1), len(points) // len(new))
        sources[sources < 0] = old.cells.locate(points[sources < 0])
        return sources

    def dump(self, weights: np.ndarray) -> dict[str, Any]:
        cells, shared = (
            self.cells,
            np.flatnonzero(self.cells.claims.reshape(len(self.cells), -1).any(axis=1)),
        )
        boxes = {key: getattr(cells, key).tolist() for key in ("centres", "halves", "anchors")}
        boxes |= {"tree": {key: array.tolist() for key, array in vars(cells.tree).items()}}
        boxes |= {"shared": shared.tolist(), "claims": cells.claims[shared].tolist()}
        errors = None if self.errors is None else self.errors.tolist()
        return {
            "boxes": boxes,
            "degree": self.degree,
            "errors": errors,
            "weights": weights.tolist(),
        }

    @classmethod
    def load(cls, saved: Mapping[str, Any], covariance: Covariance, inputs: int) -> "Boxes":
        boxes, degree = saved["boxes"], int(saved["degree"])
        centres, halves, anchors = (
            np.array(boxes[key], float).reshape(-1, inputs)
            for key in ("centres", "halves", "anchors")
        )
        claims = np.zeros((len(centres), *(degree + 1,) * inputs))
        claims[boxes["shared"]] = np.reshape(boxes["claims"], (-1, *claims.shape[1:]))
        tree = load_tree(boxes["tree"])
        errors = None if saved["errors"] is None else np.array(saved["errors"], float)
        return cls(Cells(tree, centres, halves, claims, anchors), degree, (), errors)


def load_tree(saved: Mapping[str, Any]) -> BoxTree:
    """A child comes after its parent, so that even a damaged tree has no loop."""
    whole = ("axes", "lower", "upper")
    tree = BoxTree(**{k: np.array(v, int if k in whole else float) for k, v in saved.items()})
    inner = np.flatnonzero(tree.axes >= 0)
    if (np.minimum(tree.lower[inner], tree.upper[inner]) <= inner).any():
        raise ValueError("a tree of boxes has a loop")
    return tree


def _along(matrix: np.ndarray, coefficients: np.ndarray, axis: int) -> np.ndarray:
    """A matrix applied to one axis of each cell's coefficients."""
    return np.moveaxis(np.tensordot(coefficients, matrix, (axis + 1, 1)), -1, axis + 1)
