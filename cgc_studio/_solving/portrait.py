"""Which plots a solution gets: the fit to the data first, then its laws, and then the rest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cgc._algebra.expression import symbols
from cgc._diagram.graph import is_helper, split_component
from cgc_studio._solving.clouds import Clouds
from cgc_studio._solving.complex_plane import in_complex_planes
from cgc_studio._solving.curves import (
    SAMPLES,
    Dense,
    function_curve,
    function_sketch,
    gamblets,
    samples,
    variable_curve,
    with_edges,
)
from cgc_studio._solving.fields import Plane
from cgc_studio._solving.judging import residual_pictures
from cgc_studio._solving.measured import with_measurements
from cgc_studio._solving.meshes import mesh_of, velocities
from cgc_studio._solving.pictures import Cloud, Curve, Field, Picture, Viewpoint, thinned
from cgc_studio._solving.slices import MANY_INPUTS, function_slices
from cgc_studio._solving.survey import Survey

if TYPE_CHECKING:
    from cgc import Solution

_MOST_OUTPUTS = 16
_ENOUGH_ROWS = 100
"""A curve through this many rows needs no points between them."""


class Portrait:
    """Makes the pictures of the steps of one solve."""

    def __init__(self, solution: "Solution", viewpoint: Viewpoint) -> None:
        self._survey = Survey(solution.diagram, solution, viewpoint.first_run)
        self._viewpoint = viewpoint
        self._planes: dict[tuple[Any, ...], Plane] = {}
        self._clouds, self._is_meshed = Clouds(self._survey), mesh_of(solution) is not None

    def sketch(self, solution: "Solution") -> tuple[Picture, ...]:
        """The curves that cost next to nothing, so that something is seen at once."""
        return tuple(
            function_sketch(self._survey, name, function, output)
            for name, (function, *_) in self._copies(solution).items()
            for output in range(min(function.outputs, _MOST_OUTPUTS))
            if len(function.inputs) == 1
        )

    def pictures(self, solution: "Solution", final: bool = True) -> tuple[Picture, ...]:
        """All the plots; cheaper ones unless `final`."""
        survey, copies = self._survey, self._copies(solution)
        pictures: list[Picture] = [*self._clouds.pictures(solution)]
        for flow in velocities(solution) if final else ():
            function = solution.functions[next(iter(flow.values()))[0]]
            field = self._plane(function.inputs, function.bounds).flow_field(solution, flow)
            pictures += [field] if field else []
        shown = set(self._clouds.nodes)
        for name in copies:
            pictures += self._of_function(solution, name, copies[name], final)
            if self._is_direct(copies[name][0]) and len(copies[name][0].inputs) <= 3:
                shown.update(survey.values_of(name))
            if len(copies[name][0].inputs) > 1:
                # The data of a PDE are seen through its residual.
                for node in survey.equations(name):
                    shown.update(survey.givens(node), [node] if survey.cells(node).size else [])
        dense: dict[str, Dense] = {}
        for name, scalar in survey.system.scalars.items():
            if not is_helper(name) and scalar.node not in shown:
                picture = self._of_variable(solution, name, dense, final)
                pictures += [picture] if picture else []
        for index, each in enumerate(pictures if final else ()):
            if isinstance(each, Curve) and each.measured:
                pictures[index] = with_measurements(survey, solution, each, self._viewpoint.scatter)
        pictures = in_complex_planes(pictures)
        pictures.sort(key=self._rank)
        return tuple(replace(each, elements=survey.as_drawn(each.elements)) for each in pictures)

    def residuals(self, solution: "Solution") -> tuple[Curve, ...]:
        return tuple(residual_pictures(self._survey, solution))

    def _rank(self, picture: Picture) -> int:
        """Clouds; what is measured, along its own inputs; and then the others in their order."""
        if isinstance(picture, Cloud):
            return 0
        if isinstance(picture, Field):
            return 1 if len(picture.sensors) else 2
        assert isinstance(picture, Curve)
        scalar, across = self._survey.system.scalars.get(picture.measured), picture.across.name
        if across == "row" and self._is_meshed:
            return 3
        is_direct = across == "row" or self._survey.roots(across) == (across,)
        # A state that has only its first value in the table is hardly measured.
        is_measured = any(len(series.observed) > 1 for series in picture.series)
        is_fitted = scalar is not None and scalar.definition is not None
        if is_fitted and is_direct and is_measured:
            return 1
        # What follows from the inputs by known formulas alone is no result.
        is_given = scalar is None and not picture.arguments and not picture.caption
        return 3 if is_given and all((s.high == s.low).all() for s in picture.series) else 2

    def _copies(self, solution: "Solution") -> dict[str, list[Any]]:
        """The recovered functions under their names in the diagram: x_1, x_2, … are x's runs."""
        copies: dict[str, list[Any]] = {}
        for name, function in solution.functions.items():
            drawn = name if name in self._survey.system.functions else split_component(name)[0]
            copies.setdefault(drawn, []).append(function)
        return dict(sorted(copies.items(), key=lambda pair: self._is_direct(pair[1][0])))

    def _is_direct(self, function: Any) -> bool:
        """Whether it is a function of inputs, such as time, and not a law between other things."""
        return all(self._survey.roots(name) == (name,) for name in function.inputs)

    def _of_function(
        self, solution: "Solution", name: str, copies: list[Any], final: bool
    ) -> Iterator[Picture]:
        if len(copies[0].inputs) >= MANY_INPUTS:
            for function in copies:
                yield from function_slices(self._survey, name, function, final)
            return
        for output in range(min(copies[0].outputs, _MOST_OUTPUTS)):
            if len(copies[0].inputs) == 1:
                bound = final and self._viewpoint.bound
                yield function_curve(self._survey, solution, name, copies, output, bound)
                if final and self._viewpoint.gamblets:
                    yield gamblets(self._survey, name, copies[0], output)
                continue
            for function in copies:
                plane = self._plane(function.inputs, function.bounds)
                yield plane.function_field(solution, name, function, output, final)

    def _of_variable(
        self, solution: "Solution", name: str, dense: dict[str, Dense], final: bool
    ) -> Picture | None:
        survey, roots = self._survey, self._survey.abscissae(name)
        if survey.system.scalars[name].definition is None and survey.is_complete(name):
            return None
        amounts = symbols(*(jump.amount for jump in survey.system.jumps))
        if survey.system.scalars[name].definition is None and name in amounts:
            return None
        known = all(survey.cells(root).size for root in roots) and roots != (name,)
        if known and len(roots) == 1:
            if roots[0] not in dense:
                dense[roots[0]] = self._dense(solution, roots[0])
            return variable_curve(survey, solution, name, roots[0], dense[roots[0]])
        if known and 2 <= len(roots) <= 3:
            bounds = [(cells.min(), cells.max()) for cells in map(survey.cells, roots)]
            if not final and solution.functions:
                return None
            if field := self._plane(roots, bounds).variable_field(solution, name):
                return field
        return variable_curve(survey, solution, name, survey.clock(name), [])

    def _dense(self, solution: "Solution", root: str) -> Dense:
        cells = self._survey.cells(root)
        per_run = solution.functions.keys() - self._survey.system.functions.keys()
        timed = [function for function in solution.functions.values() if function.inputs == (root,)]
        x = with_edges(samples(cells.min(), cells.max(), cells), timed)
        enough = len(np.unique(cells)) >= _ENOUGH_ROWS and len(self._survey.runs) == 1
        runs = self._survey.runs
        if enough and len(x) == SAMPLES:
            return []
        x = np.union1d(x, thinned(cells)) if enough else x
        if not (per_run or self._survey.is_grouped):
            return [(runs, solution.evaluate({root: x}))]
        found = []
        for run in runs[self._survey.page(len(runs))]:
            own = self._survey.observed[run.table].get(root, x[:0])
            # A trajectory is known only over its own run.
            own = own[run.rows] if len(own) and per_run else x
            inside = np.union1d(x[(np.nanmin(own) <= x) & (x <= np.nanmax(own))], np.nanmax(own))
            found.append(([run], solution.evaluate(run.points(root, inside), run=run.number)))
        return found if len({run.number for run in runs}) == len(runs) or not per_run else []

    def _plane(self, inputs: tuple[str, ...], bounds: Any) -> Plane:
        # An input that has one value still needs some width to be drawn.
        ranges = [(low, high) if high > low else (low - 0.5, high + 0.5) for low, high in bounds]
        # f(x, x) has two inputs all the same.
        inputs = tuple(name + "′" * inputs[:i].count(name) for i, name in enumerate(inputs))
        key = (inputs, *ranges)
        if key not in self._planes:
            self._planes[key] = Plane(
                self._survey, dict(zip(inputs, ranges, strict=True)), self._viewpoint
            )
        return self._planes[key]
