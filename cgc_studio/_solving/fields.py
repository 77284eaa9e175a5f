"""Pictures of what varies with two inputs or more."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.ndimage import distance_transform_edt, zoom

from cgc._diagram.domains import parse_domain
from cgc._tables.table import Table
from cgc_studio._solving.curves import output_name
from cgc_studio._solving.hull import covered
from cgc_studio._solving.meshes import mesh_of, outlines
from cgc_studio._solving.pictures import BOUND, UNCERTAINTY, VALUE, Axis, Depth, Field, Viewpoint
from cgc_studio._solving.residuals import Residuals
from cgc_studio._solving.streamlines import streamlines
from cgc_studio._solving.survey import Run, Survey

if TYPE_CHECKING:
    from cgc import Solution

_PIXELS, _FINE, _COARSE = 241, 81, 34
"""Points to a side: of the picture; of values in the last picture; of all else. A standard
deviation costs as much as thousands of values. 34 is seldom a user's own grid, so that the
residual is seen off the collocation points."""
_ON_MESH = {True: _PIXELS, False: 121}
"""The same for values on a mesh of boxes, which are cheap, in the last picture and before it."""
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
        is_meshed = (mesh := mesh_of(solution)) and name in mesh.equations.functions
        side = _ON_MESH[final] if is_meshed else _FINE if final else _COARSE
        layers = {VALUE: sampled(function, side)}
        if final:
            layers[UNCERTAINTY] = sampled(function.sd, _FINE if is_meshed else _COARSE)
            if self._has_bound and not is_meshed:
                layers[BOUND] = sampled(function.bound, _COARSE)
            if self._residuals is None or self._residuals.solution is not solution:
                self._residuals = Residuals(self._survey, solution, self.points(_COARSE))
            layers |= self._residuals.of(name)
        subject = output_name(function.name, function, output)
        scalars = [self._survey.components(node)[output] for node in nodes]
        arguments = tuple(self._survey.axis(each).name for each in self.inputs)
        field = self._field(solution, subject, scalars, layers, arguments, (name, *nodes))
        return replace(field, is_final=final)

    def flow_field(self, solution: "Solution", flow: Mapping[str, tuple[str, int]]) -> Field | None:
        """The speed, under the streamlines of the velocity's part in the plane."""
        if not {self._across, self._up} <= flow.keys():
            return None
        points, parts, names = self.points(_PIXELS).values(), {}, []
        for axis, (name, output) in flow.items():
            function = solution.functions[name]
            parts[axis] = np.reshape(function(*points), (_PIXELS**2, -1))[:, output]
            names.append(output_name(name, function, output))
        speed = np.sqrt(sum(np.square(part) for part in parts.values()))
        nodes = [node for name, _ in flow.values() for node in self._survey.values_of(name)]
        subject = f"speed of ({', '.join(names)})"
        field = self._field(solution, subject, [], {VALUE: speed}, (), tuple(dict.fromkeys(nodes)))
        velocity = np.dstack([self._pixels(parts[a], True) for a in (self._across, self._up)])
        return replace(field, streamlines=tuple(streamlines(field.grid, velocity)))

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
            side = _ON_MESH[False] if mesh_of(solution) else _COARSE
            self._last = solution, solution.evaluate(self.points(side))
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
        mesh, axes = mesh_of(solution), (self._across, self._up)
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
            boxes=outlines(mesh, axes, self._cuts) if mesh else np.empty((0, 4)),
        )

    def _pixels(self, values: np.ndarray, smooth: bool) -> np.ndarray:
        """Values on a coarse grid, enlarged, so that the domain can have a fine outline."""
        side = round(len(values) ** 0.5)
        pixels, known = values.reshape(side, side), np.isfinite(values).reshape(side, side)
        if side < _PIXELS and known.any():
            # A blank spreads to its neighbours unless it is filled, and a kink rings under a cubic.
            nearest = distance_transform_edt(~known, return_distances=False, return_indices=True)
            outside = ~zoom(self._inside, side / _PIXELS, order=0)
            pixels = np.where(outside, pixels[tuple(nearest)], pixels)
            order = 3 if smooth and known.all() and side <= _FINE else 1
            pixels = zoom(pixels, _PIXELS / side, order=order, mode="nearest")
        elif side < _PIXELS:
            pixels = np.full((_PIXELS, _PIXELS), np.nan)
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
        domains = [d for d in domains if set(axes) <= set(d.coordinates) <= set(points)]
        # A condition is often put on the sides of a plain box, whatever holes the field has.
        if domains := [d for d in domains if not d.faces] or domains:
            return np.any([d.contains(points) for d in domains], axis=0).reshape(_PIXELS, _PIXELS)
        tables = [t for t in self._survey.observed.values() if set(axes) <= set(t)]
        data = np.concatenate([np.empty((0, 2)), *(np.c_[t[axes[0]], t[axes[1]]] for t in tables)])
        return covered(data, np.c_[points[axes[0]], points[axes[1]]]).reshape(_PIXELS, _PIXELS)
