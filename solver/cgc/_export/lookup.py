"""Lookup tables: each function and its standard deviation on a regular grid over its range."""

from pathlib import Path

import numpy as np

from cgc._errors import InputError
from cgc._export.caveat import caveat_of
from cgc._export.results import Function, Results
from cgc._export.source import identifiers
from cgc._tables.memory import codes
from cgc._tables.table import Table
from cgc._tables.write import csv_blocks

_POINTS_PER_INPUT = {1: 201, 2: 51, 3: 17, 4: 9, 5: 5, 6: 4, 7: 3, 8: 3}
MAX_INPUTS = 14


def render(results: Results, path: Path, notes: list[str]) -> str:
    """One table: `function`, a column for each input of any function, `value` and `sd`.

    A caveat adds `status` to every row, and `message` to the first. A comment would trip readers.
    """
    if not results.functions:
        raise InputError("the solution has no unknown function to tabulate", str(path))
    caveat = caveat_of(results)
    reserved = ("function", "value", "sd", *(("status", "message") if caveat else ()))
    labels: list[str] = []
    blocks = []
    for name, function in results.functions.items():
        if len(function.inputs) > MAX_INPUTS:
            cause = f"{name} has too many inputs for a grid; export it as code"
            raise InputError(cause, str(path))
        grid, values, deviations = sample(function)
        inputs = identifiers(function.inputs, reserved, str)
        for output, (value, sd) in enumerate(zip(values, deviations, strict=True), 1):
            labels += [name if len(values) == 1 else f"{name}_{output}"] * len(value)
            blocks.append(dict(zip(inputs, grid, strict=True)) | {"value": value, "sd": sd})
    names = dict.fromkeys(name for block in blocks for name in block if name not in ("value", "sd"))
    columns = {"function": codes(labels)} | {
        name: np.concatenate([block.get(name, np.nan * block["value"]) for block in blocks])
        for name in (*names, "value", "sd")
    }
    text = {"function": tuple(labels)}
    if caveat:
        text["status"] = (caveat.status,) * len(labels)
        text["message"] = (caveat.text, *[""] * (len(labels) - 1))
        columns |= {name: codes(text[name]) for name in ("status", "message")}
    return "".join(csv_blocks(Table(columns, text=text)))


def sample(function: Function) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """The grid, input by input, and the values and standard deviations, output by output. The grid
    has both sides of each jump too, and no point outside a field's domain."""
    count = _POINTS_PER_INPUT.get(len(function.inputs), 2)
    axes = [np.unique(np.linspace(low, high, count)) for low, high in function.bounds]
    axes[0] = np.union1d(axes[0], function._edges)
    grid = [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]
    with np.errstate(all="ignore"):
        values = function(*grid).reshape(len(grid[0]), -1)
        inside = ~np.isnan(values).all(axis=1)
        grid, values = [axis[inside] for axis in grid], values[inside]
        return grid, values.T, function.sd(*grid).reshape(values.shape).T
