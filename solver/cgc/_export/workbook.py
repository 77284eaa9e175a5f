"""A workbook: a sheet for each completed table, one of constants, and one for each function."""

from pathlib import Path

import numpy as np

from cgc._export.caveat import Caveat, caveat_of
from cgc._export.lookup import MAX_INPUTS, sample
from cgc._export.results import Function, Results
from cgc._export.source import identifiers
from cgc._tables.memory import codes
from cgc._tables.table import Table
from cgc._tables.xlsx import xlsx_bytes


def render(results: Results, path: Path, notes: list[str]) -> bytes:
    sheets = list(results.tables.items())
    if caveat := caveat_of(results):
        # A workbook opens at its first sheet.
        sheets.insert(0, (caveat.stamp, _caveat_table(caveat)))
    if results.constants:
        names, estimates = tuple(results.constants), results.constants.values()
        columns = {
            "constant": codes(names),
            "value": np.array([estimate.value for estimate in estimates]),
            "sd": np.array([estimate.sd for estimate in estimates]),
        }
        if intervals := getattr(results, "intervals", None):
            columns["low"], columns["high"] = np.transpose([intervals[name] for name in names])
        sheets.append(("constants", Table(columns, text={"constant": names})))
    for name, function in results.functions.items():
        if len(function.inputs) <= MAX_INPUTS:
            sheets.append((name, _lookup_table(name, function)))
    return xlsx_bytes(sheets, str(path))


def _caveat_table(caveat: Caveat) -> Table:
    headline, *lines = caveat.lines()
    return Table({headline: codes(lines)}, text={headline: tuple(lines)})


def _lookup_table(name: str, function: Function) -> Table:
    grid, values, deviations = sample(function)
    columns: dict[str, np.ndarray] = {}
    for output, (value, sd) in enumerate(zip(values, deviations, strict=True), 1):
        label = name if len(values) == 1 else f"{name}_{output}"
        columns |= {label: value, f"{label}_sd": sd}
    inputs = identifiers(function.inputs, columns, str)
    return Table(dict(zip(inputs, grid, strict=True)) | columns)
