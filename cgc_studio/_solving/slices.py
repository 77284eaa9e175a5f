"""Pictures of a function of many inputs: its course along each, with the others in mid-range."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cgc_studio._solving.curves import output_name
from cgc_studio._solving.pictures import Axis, Curve, Series
from cgc_studio._solving.survey import Survey

MANY_INPUTS, _MOST_INPUTS = 5, 100
_POINTS, _MOST_SLICES, _MOST_OUTPUTS = 31, 6, 4


def function_slices(survey: Survey, name: str, function: Any, final: bool) -> Iterator[Curve]:
    """For each of the first outputs, along the inputs that change it most."""
    low, high = np.array(function.bounds).T
    along, count = np.linspace(0, 1, _POINTS), min(len(low), _MOST_INPUTS)
    shares = 0.5 + np.eye(count, len(low))[:, None] * (along[:, None] - 0.5)
    points = low + (high - low) * shares
    inputs, shape = np.moveaxis(points, -1, 0), (count, _POINTS, -1)
    values = np.reshape(function(*inputs), shape)
    below, above = (np.reshape(e, shape) for e in function.band(*inputs)) if final else [values] * 2
    for output in range(min(function.outputs, _MOST_OUTPUTS)):
        series = []
        for axis in np.sort(np.argsort(-np.ptp(values[..., output], axis=1))[:_MOST_SLICES]):
            mean, least, most = (part[axis, :, output] for part in (values, below, above))
            label = survey.axis(function.inputs[axis]).name
            series.append(Series(label, along, mean, least, most, np.empty((0, 2))))
        subject = output_name(function.name, function, output)
        yield Curve(
            key=f"{subject} slices",
            subject=Axis(subject),
            arguments=("…",),
            elements=(name, *survey.values_of(name)),
            across=Axis("input", "share of its range"),
            series=tuple(series),
        )
