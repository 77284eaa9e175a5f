"""Pictures of what varies with two inputs or more."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.ndimage import zoom

from cgc._diagram.domains import parse_domain
from cgc._tables.table import Table
from cgc_studio._solving.curves import output_name
from cgc_studio._solving.hull import covered
from cgc_studio._solving.pictures import BOUND, UNCERTAINTY, VALUE, Axis, Depth, Field, Viewpoint
from cgc_studio._solving.residuals import Residuals
from cgc_studio._solving.survey import Run, Survey

if TYPE_CHECKING:
    from cgc import Solution

_PIXELS, _FINE, _COARSE = 241, 81, 34
"""Points to a side: of the picture; of values in the last picture; of all else. A standard
deviation costs as much as thousands of values. 34 is seldom a user's own grid, so that the
residual is seen off the collocation points."""
_MOST_SENSORS = 2000


class Plane:
    """A cut through some inputs. It keeps what is the same at every step."""

    def __init__(
        self, survey: Survey, bounds: dict[str, tuple[float, float]], viewpoint: Viewpoint
    ) -> None:
        self._survey, self._bounds = survey, bounds
        self.inputs, self._has_bound = tuple(bounds), viewpoint.bound
        self._residuals: Residuals | None = None
        self._last: tuple[Solution, Table] | None = None
        ordered = sorted(bounds, key=lambda name: name in ("t", "time") and len(bounds) > 2)
        self._across, self._up, *deeper = ordered
        self._cuts = {
            name: float(
                np.clip(
                    viewpoint.cuts.get(survey.axis(name).name, np.mean(bounds[name])), *bounds[name]
                )
            )
            for name in deeper
        }

    def points(self, side: int) -> dict[str, np.ndarray]:
        """A square grid on the plane, as columns."""
        x, y = np.meshgrid(*self._grid(side), indexing="ij")
        cuts = {name: np.full(side * side, value) for name, value in self._cuts.items()}
        columns = {self._across: x.ravel(), self._up: y.ravel()} | cuts
        return {name: columns[name] for name in self.inputs}

    def function_field(
        self, solution: "Solution", name: str, function: Any, output: int, final: bool
    ) -> Field:
        """One output of a function. Until the `final` step, only its value, coarsely."""

        def sampled(method: Any, side: int) -> np.ndarray:
            return np.reshape(method(*self.points(side).values()), (side * side, -1))[:, output]

        nodes = self._survey.values_of(name)
        layers = {VALUE: sampled(function, _FINE if final else _COARSE)}
        if final:
            layers[UNCERTAINTY] = sampled(function.sd, _COARSE)
            if self._has_bound:
                layers[BOUND] = sampled(function.bound, _COARSE)
            if self._residuals is None or self._residuals.solution is not solution:
                self._residuals = Residuals(self._survey, solution, self.points(_COARSE))
            layers |= self._residuals.of(name)
        subject = output_name(function.name, function, output)
        scalars = [self._survey.components(node)[output] for node in nodes]
        arguments = tuple(self._survey.axis(each).name for each in self.inputs)
        return self._field(solution, subject, scalars, layers, arguments, (name, *nodes))

    def variable_field(self, solution: "Solution", scalar: str) -> Field | None:
        """A variable, if it follows from the plane's inputs alone."""
        table = self._evaluated(solution)
        if not np.isfinite(table.get(scalar, np.nan)).any():
            return None
        layers = {VALUE: table[scalar], UNCERTAINTY: table[f"{scalar}_sd"]}
        node = self._survey.system.scalars[scalar].node
        return self._field(solution, scalar, [scalar], layers, (), (node,))

    def _grid(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        x, y = (self._bounds[name] for name in (self._across, self._up))
        return np.linspace(*x, side), np.linspace(*y, side)

    def _evaluated(self, solution: "Solution") -> Table:
        if self._last is None or self._last[0] is not solution:
            self._last = solution, solution.evaluate(self.points(_COARSE))
        return self._last[1]

    def _field(
        self,
        solution: "Solution",
        subject: str,
        scalars: list[str],
        layers: dict[str, np.ndarray],
        arguments: tuple[str, ...],
        elements: tuple[str, ...],
    ) -> Field:
        survey = self._survey
        sensors = survey.observations(
            solution, (self._across, self._up, *self._cuts), scalars, self._measured
        )
        for column, (name, value) in enumerate(self._cuts.items(), 2):
            near = np.abs(sensors[:, column] - value) <= 0.05 * np.ptp(self._bounds[name])
            sensors = sensors[near]
        units = (survey.axis(scalar).unit for scalar in scalars)
        return Field(
            key=f"{subject}({', '.join(self.inputs)})" if arguments else f"{subject} {self.inputs}",
            subject=Axis(subject, next(filter(None, units), "")),
            arguments=arguments,
            elements=elements,
            axes=(survey.axis(self._across), survey.axis(self._up)),
            grid=self._grid(_PIXELS),
            layers={
                title: self._pixels(values, title == VALUE) for title, values in layers.items()
            },
            sensors=sensors[: 0 if len(sensors) > _MOST_SENSORS else None, [0, 1, -1]],
            depths=tuple(Depth(survey.axis(n), *self._bounds[n], v) for n, v in self._cuts.items()),
        )

    def _pixels(self, values: np.ndarray, smooth: bool) -> np.ndarray:
        """Values on a coarse grid, enlarged, so that the domain can have a fine outline."""
        side = round(len(values) ** 0.5)
        order = 3 if smooth and np.isfinite(values).all() else 1
        pixels = zoom(values.reshape(side, side), _PIXELS / side, order=order, mode="nearest")
        return np.where(self._inside, pixels, np.nan).astype(np.float32)

    @cached_property
    def _measured(self) -> list[Run]:
        """The tables that are measurements, and not generated points."""
        links = self._survey.diagram.links
        return [Run(link.name, link.name, slice(None)) for link in links if not link.domain]

    @cached_property
    def _inside(self) -> np.ndarray:
        points, axes = self.points(_PIXELS), (self._across, self._up)
        domains = [parse_domain(link.domain) for link in self._survey.diagram.links if link.domain]
        masks = [
            d.contains(points) for d in domains if set(axes) <= set(d.coordinates) <= set(points)
        ]
        if masks:
            return np.any(masks, axis=0).reshape(_PIXELS, _PIXELS)
        tables = [t for t in self._survey.observed.values() if set(axes) <= set(t)]
        data = np.concatenate([np.empty((0, 2)), *(np.c_[t[axes[0]], t[axes[1]]] for t in tables)])
        return covered(data, np.c_[points[axes[0]], points[axes[1]]]).reshape(_PIXELS, _PIXELS)
