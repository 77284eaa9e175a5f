"""Pictures of what varies with two inputs or more."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import zoom

from cgc._diagram.document import Constraint
from cgc._diagram.formulas import evaluate_formula
from cgc._errors import InputError
from cgc._tables.domains import parse_domain
from cgc._tables.table import Table
from cgc_studio._solving.curves import thinned
from cgc_studio._solving.hull import covered
from cgc_studio._solving.pictures import UNCERTAINTY, VALUE, Axis, Depth, Field, Viewpoint
from cgc_studio._solving.survey import Run, Survey

if TYPE_CHECKING:
    from cgc import Solution

_PIXELS, _FINE, _COARSE = 241, 81, 38
"""Points to a side: of the picture; of values in the last picture; of all else. A standard
deviation costs as much as thousands of values. 38 is seldom a user's own grid, so that the
residual is seen off the collocation points."""


class Plane:
    """A cut through some inputs. It keeps what is the same at every step."""

    def __init__(
        self, survey: Survey, bounds: dict[str, tuple[float, float]], viewpoint: Viewpoint
    ) -> None:
        self._survey, self._bounds = survey, bounds
        self.inputs = tuple(bounds)
        self._last: tuple[Solution, Table] | None = None
        ordered = sorted(bounds, key=lambda name: name in ("t", "time") and len(bounds) > 2)
        self._across, self._up, *deeper = ordered
        self._cuts = {
            name: float(np.clip(viewpoint.cuts.get(name, np.mean(bounds[name])), *bounds[name]))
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
            layers |= dict(self._residuals(solution, name))
        subject = function.name if function.outputs == 1 else f"{function.name}_{output + 1}"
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
            sensors=thinned(sensors[:, [0, 1, -1]]),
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
        """The runs that are measurements, and not generated points."""
        generated = {link.name for link in self._survey.diagram.links if link.domain}
        return [run for run in self._survey.runs if run.table not in generated]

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

    def _residuals(self, solution: "Solution", function: str) -> Iterator[tuple[str, np.ndarray]]:
        """How far each differential equation of the function is from holding on the plane."""
        survey = self._survey
        for node in survey.equations(function):
            if set(survey.roots(node)) != set(self.inputs):
                continue
            table = self._evaluated(solution)
            if isinstance(survey.graph.nodes[node], Constraint):
                if node in table:
                    yield f"Residual of {survey.equation_text(node)}", table[node]
                continue
            for scalar in survey.components(node):
                if scalar in table and (target := self._target(scalar)) is not None:
                    yield f"Residual of {scalar}{target[1]}", table[scalar] - target[0]

    def _target(self, scalar: str) -> tuple[np.ndarray, str] | None:
        """What the data say that a variable is between its rows, and how that was found."""
        points, observed = self.points(_COARSE), self._survey.observed
        tables = {n: t for n, t in observed.items() if {scalar, *self.inputs} <= set(t)}
        if not tables:
            return None
        name = max(tables, key=lambda n: np.isfinite(tables[n][scalar]).sum())
        link = next(link for link in self._survey.diagram.links if link.name == name)
        if link.domain and parse_domain(link.domain).faces:
            return None
        if scalar in link.values:
            columns = dict(points)
            for column, formula in link.values.items():
                try:
                    columns[column] = evaluate_formula(formula, columns)
                except InputError:
                    continue
            if scalar in columns:
                return columns[scalar], ""
        rows = np.column_stack([tables[name][each] for each in (*self.inputs, scalar)])
        rows = thinned(rows[np.isfinite(rows).all(axis=1)])
        if len(rows) and np.ptp(rows[:, -1]) == 0:
            return rows[0, -1], ""
        rows = rows[np.unique(rows[:, :-1], axis=0, return_index=True)[1]]
        span = np.array([np.ptp(self._bounds[each]) for each in self.inputs])
        try:
            spline = RBFInterpolator(rows[:, :-1] / span, rows[:, -1], kernel="quintic")
        except (ValueError, np.linalg.LinAlgError):
            return None
        return spline(np.column_stack(list(points.values())) / span), ", from its interpolated data"
